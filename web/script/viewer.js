// The view in 3D and its controls, whose markup is `web/viewer.html`.
/* exported Viewer */

class Viewer {
  /**
   * @param {HTMLElement} root
   * @param {Scene} scene
   * @param {WebGL2RenderingContext} gl
   */
  constructor(root, scene, gl) {
    this.root = root;
    this.scene = scene;
    this.camera = new Camera(scene);
    this.renderer = new Renderer(gl, scene, this.camera);
    this.canvas = /** @type {HTMLCanvasElement} */ (gl.canvas);
    this.slider = /** @type {HTMLInputElement} */ (this.#part("step"));
    this.seeThrough = /** @type {HTMLInputElement} */ (this.#part("see-through"));
    /** @type {number | undefined} The block with the ring, which is described while the pointer is on no other. */
    this.chosen = scene.failures[0];
    this.isDrawDue = false;
    this.#setUpColourings();
    this.#setUpSteps();
    this.#setUpFailures();
    this.#setUpCamera();
    this.#describe();
  }

  /** @param {string} name */
  #part(name) {
    return /** @type {HTMLElement} */ (this.root.querySelector(`.${name}`));
  }

  #setUpColourings() {
    const menu = /** @type {HTMLSelectElement} */ (this.#part("colouring"));
    menu.append(...this.scene.colourings.map(({ name }) => new Option(name)));
    const apply = () => {
      this.renderer.colourBy(this.scene.colourings[menu.selectedIndex]);
      this.root.querySelectorAll(".legend").forEach((legend, at) => {
        legend.toggleAttribute("hidden", at !== menu.selectedIndex);
      });
      this.#drawSoon();
    };
    menu.addEventListener("change", apply);
    apply();
  }

  #setUpSteps() {
    this.slider.max = String(this.scene.steps.length);
    this.slider.ariaLabel = this.scene.stepName ?? "Place of the cut";
    this.slider.addEventListener("input", () => this.#showUpTo(this.#step()));
    this.#showUpTo(this.scene.steps.length - 1);
  }

  #setUpFailures() {
    /** @type {Map<number, number>} The first failing block of each step that has one. */
    const firsts = new Map();
    for (const block of this.scene.failures) {
      const step = stepOf(this.scene, block);
      if (!firsts.has(step)) firsts.set(step, block);
    }
    const steps = [...firsts.keys()];
    this.#part("failure-controls").hidden = steps.length === 0;
    markFailingSteps(this.#part("failing-steps"), this.scene, steps);
    this.seeThrough.addEventListener("change", () => this.#drawSoon());
    this.#part("next-failure").addEventListener("click", () => {
      const step = steps.find((step) => step > this.#step()) ?? steps[0];
      this.chosen = firsts.get(step);
      this.#showUpTo(step);
    });
  }

  #setUpCamera() {
    const { camera, renderer } = this;
    const buttons = {
      "zoom-in": () => camera.magnify(ZOOM_STEP),
      "zoom-out": () => camera.magnify(1 / ZOOM_STEP),
      "from-above": () => camera.fit(0, Math.PI / 2),
      reset: () => camera.fit(...this.scene.view),
    };
    for (const [name, act] of Object.entries(buttons)) {
      this.#part(name).addEventListener("click", () => {
        act();
        this.#drawSoon();
      });
    }
    followGestures(this.canvas, camera, {
      moved: () => this.#drawSoon(),
      hovered: (place) => this.#describe(place && renderer.blockAt(place)),
      tapped: (place) => {
        this.chosen = renderer.blockAt(place);
        this.#describe();
        this.#placeRing();
      },
    });
    new ResizeObserver(() => this.#drawSoon()).observe(this.canvas);
  }

  /** The last that is shown, counted from 0. */
  #step() {
    return this.slider.valueAsNumber - 1;
  }

  /** @param {number} step */
  #showUpTo(step) {
    const { label, end } = this.scene.steps[step];
    this.slider.value = String(step + 1);
    this.slider.ariaValueText = this.#part("step-label").textContent = label;
    if (this.chosen !== undefined && this.chosen >= end) this.chosen = undefined;
    this.#describe();
    this.#drawSoon();
  }

  /** @param {number} [pointedAt] */
  #describe(pointedAt) {
    describeBlock(this.#part("readout"), this.scene, pointedAt ?? this.chosen);
  }

  #placeRing() {
    const ring = this.#part("ring");
    ring.hidden = this.chosen === undefined;
    if (this.chosen === undefined) return;
    const [x, y] = this.camera.project(centreOf(this.scene, this.chosen));
    Object.assign(ring.style, { left: `${x}px`, top: `${y}px` });
  }

  /** However many changes come before the next frame, it is drawn once. */
  #drawSoon() {
    if (this.isDrawDue) return;
    this.isDrawDue = true;
    requestAnimationFrame(() => {
      this.isDrawDue = false;
      this.camera.size = [this.canvas.clientWidth, this.canvas.clientHeight].map((side) => Math.max(side, 1));
      this.renderer.draw(this.scene.steps[this.#step()].end, this.seeThrough.checked);
      showAxes(this.#part("axes"), this.scene, this.camera);
      this.#placeRing();
    });
  }
}
