// Draws a scene with WebGL 2, and finds the block under a pixel by drawing each block's number in place of its colour.
/* exported Renderer */

/** A pointer finds a block within this many CSS pixels, since a bead may be thinner than one. */
const POINTER_REACH = 4;
/** Nearer and farther than any block can be from the target, in units of position. */
const DEPTH_RANGE = 60000;

class Renderer {
  /**
   * @param {WebGL2RenderingContext} gl
   * @param {Scene} scene
   * @param {Camera} camera
   */
  constructor(gl, scene, camera) {
    this.gl = gl;
    this.scene = scene;
    this.camera = camera;
    this.program = this.#link();
    const hasHeight = scene.geometry.some((value, at) => at % NUMBERS_PER_BLOCK === 12 && value > 0);
    this.vertices = hasHeight ? VERTICES_PER_BLOCK : VERTICES_PER_PATCH;
    this.all = this.#batch(scene.geometry);
    const failing = new Int16Array(scene.failures.length * NUMBERS_PER_BLOCK);
    scene.failures.forEach((block, at) => {
      const first = block * NUMBERS_PER_BLOCK;
      failing.set(scene.geometry.subarray(first, first + NUMBERS_PER_BLOCK), at * NUMBERS_PER_BLOCK);
    });
    this.failing = this.#batch(failing);
    this.numbers = { frame: gl.createFramebuffer(), stores: [gl.createRenderbuffer(), gl.createRenderbuffer()] };
    this.areNumbersCurrent = false;
    /** How many blocks were last drawn. */
    this.shown = 0;
  }

  #link() {
    const { gl } = this;
    const program = gl.createProgram();
    for (const kind of [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER]) {
      const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
      gl.shaderSource(shader, kind === gl.VERTEX_SHADER ? VERTEX_SHADER : FRAGMENT_SHADER);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
      throw new Error(`The shaders do not link: ${gl.getProgramInfoLog(program)}`);
    }
    gl.useProgram(program);
    gl.enable(gl.DEPTH_TEST);
    gl.disable(gl.DITHER);
    return program;
  }

  /**
   * Blocks that are drawn together, one instance each.
   * @param {Int16Array} geometry
   */
  #batch(geometry) {
    const { gl } = this;
    const [layout, colours] = [gl.createVertexArray(), gl.createBuffer()];
    gl.bindVertexArray(layout);
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ARRAY_BUFFER, Float32Array.from(geometry), gl.STATIC_DRAW);
    for (let input = 0; input < 5; input++) {
      gl.vertexAttribPointer(input, input < 4 ? 3 : 1, gl.FLOAT, false, 4 * NUMBERS_PER_BLOCK, 12 * input);
    }
    gl.bindBuffer(gl.ARRAY_BUFFER, colours);
    gl.bufferData(gl.ARRAY_BUFFER, (4 * geometry.length) / NUMBERS_PER_BLOCK, gl.STATIC_DRAW);
    gl.vertexAttribPointer(5, 3, gl.UNSIGNED_BYTE, true, 4, 0);
    for (let input = 0; input < 6; input++) {
      gl.enableVertexAttribArray(input);
      gl.vertexAttribDivisor(input, 1);
    }
    return { layout, colours };
  }

  /** @param {Scene["colourings"][number]} colouring */
  colourBy({ colours, shades }) {
    const { gl } = this;
    const bytes = new Uint8Array(4 * shades.length).map((_, at) => colours[3 * shades[at >> 2] + (at & 3)] ?? 0);
    gl.bindBuffer(gl.ARRAY_BUFFER, this.all.colours);
    gl.bufferSubData(gl.ARRAY_BUFFER, 0, bytes);
  }

  /** @param {string} name */
  #uniform(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  /**
   * @param {number} pass
   * @param {WebGLVertexArrayObject} layout
   * @param {number} count
   */
  #drawBatch(pass, layout, count) {
    const { gl } = this;
    gl.uniform1i(this.#uniform("pass"), pass);
    gl.bindVertexArray(layout);
    gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, this.vertices, count);
  }

  /**
   * @param {number} count Of the first blocks.
   * @param {boolean} seesThrough Whether hidden failures show.
   */
  draw(count, seesThrough) {
    const { gl, camera } = this;
    const [width, height] = camera.size.map((side) => Math.round(side * Math.min(devicePixelRatio, 2)));
    if (gl.canvas.width !== width || gl.canvas.height !== height) {
      Object.assign(gl.canvas, { width, height });
    }
    const axes = camera.axes();
    const [toClipX, toClipY] = camera.size.map((side) => (2 * camera.scale()) / side);
    gl.uniformMatrix3fv(this.#uniform("toEye"), true, axes.flat());
    gl.uniform3fv(this.#uniform("target"), camera.target);
    gl.uniform3f(this.#uniform("toClip"), toClipX, toClipY, -1 / (DEPTH_RANGE + Math.hypot(...camera.target)));
    gl.uniform1f(this.#uniform("depth"), Math.max(...camera.extent));
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.viewport(0, 0, width, height);
    gl.clearColor(1, 1, 1, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT | gl.STENCIL_BUFFER_BIT);
    this.#drawBatch(Pass.colour, this.all.layout, count);
    if (seesThrough) {
      this.#stripeHiddenFailures(this.scene.failures.findLastIndex((block) => block < count) + 1);
    }
    [this.shown, this.areNumbersCurrent] = [count, false];
  }

  /** @param {number} count Of the first failures. */
  #stripeHiddenFailures(count) {
    const { gl } = this;
    // First the stencil marks where a failure is in plain sight. Then stripes go wherever else there is one.
    gl.enable(gl.STENCIL_TEST);
    gl.stencilFunc(gl.ALWAYS, 1, 1);
    gl.stencilOp(gl.KEEP, gl.KEEP, gl.REPLACE);
    gl.depthFunc(gl.LEQUAL);
    gl.colorMask(false, false, false, false);
    this.#drawBatch(Pass.colour, this.failing.layout, count);
    gl.colorMask(true, true, true, true);
    gl.stencilFunc(gl.EQUAL, 0, 1);
    gl.depthFunc(gl.ALWAYS);
    gl.uniform1f(this.#uniform("stripeWidth"), (2.5 * gl.canvas.width) / this.camera.size[0]);
    gl.uniform3fv(this.#uniform("stripeColour"), new Float32Array(this.scene.failureColour).map((part) => part / 255));
    this.#drawBatch(Pass.stripes, this.failing.layout, count);
    gl.depthFunc(gl.LESS);
    gl.disable(gl.STENCIL_TEST);
  }

  /** Once for each view, and only if someone points at it. */
  #drawNumbers() {
    const { gl, numbers } = this;
    const [width, height] = this.camera.size;
    const parts = [
      [gl.RGBA8, gl.COLOR_ATTACHMENT0],
      [gl.DEPTH_COMPONENT24, gl.DEPTH_ATTACHMENT],
    ];
    parts.forEach(([format, attachment], at) => {
      gl.bindRenderbuffer(gl.RENDERBUFFER, numbers.stores[at]);
      gl.renderbufferStorage(gl.RENDERBUFFER, format, width, height);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, attachment, gl.RENDERBUFFER, numbers.stores[at]);
    });
    gl.viewport(0, 0, width, height);
    gl.clearColor(0, 0, 0, 0);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    this.#drawBatch(Pass.numbers, this.all.layout, this.shown);
    this.areNumbersCurrent = true;
  }

  /**
   * The block that is drawn nearest to a CSS pixel, if one is within reach.
   * @param {number[]} place
   */
  blockAt([x, y]) {
    const { gl } = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.numbers.frame);
    if (!this.areNumbersCurrent) this.#drawNumbers();
    const side = 2 * POINTER_REACH + 1;
    const bytes = new Uint8Array(4 * side * side);
    const [left, bottom] = [Math.floor(x) - POINTER_REACH, this.camera.size[1] - 1 - Math.floor(y) - POINTER_REACH];
    gl.readPixels(left, bottom, side, side, gl.RGBA, gl.UNSIGNED_BYTE, bytes);
    let [nearest, found] = [Infinity, 0];
    for (let at = 0; at < side * side; at++) {
      const number = bytes[4 * at] | (bytes[4 * at + 1] << 8) | (bytes[4 * at + 2] << 16);
      const distance = Math.hypot((at % side) - POINTER_REACH, Math.floor(at / side) - POINTER_REACH);
      if (number > 0 && distance < nearest) [nearest, found] = [distance, number];
    }
    return found > 0 ? found - 1 : undefined;
  }
}
