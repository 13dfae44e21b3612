// Mouse, touch and keys: one pointer turns, two pinch and shift, the wheel zooms, and a pointer at rest points.
/* exported followGestures, ZOOM_STEP */

const ZOOM_STEP = 1.4;
/** A press that moves less than this many pixels is a tap. */
const TAP_TRAVEL = 5;
/** @type {Record<string, [number, number] | undefined>} The drag that each key stands for. */
const ARROWS = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] };
/** @type {Record<string, number | undefined>} */
const ZOOM_KEYS = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP };

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Camera} camera
 * @param {{ moved(): void, hovered(place?: number[]): void, tapped(place: number[]): void }} listener
 */
function followGestures(canvas, camera, listener) {
  /** @type {Map<number, [number, number]>} Where each pressed pointer is. */
  const pressed = new Map();
  let travel = 0;

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    travel = pressed.size > 0 ? Infinity : 0;
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
  });
  canvas.addEventListener("pointermove", (event) => {
    const [x, y] = [event.offsetX, event.offsetY];
    const last = pressed.get(event.pointerId);
    if (!last) return listener.hovered([x, y]);
    const [right, down] = [x - last[0], y - last[1]];
    const other = [...pressed.values()].find((place) => place !== last);
    if (other) {
      const gap = (/** @type {number[]} */ from) => Math.max(Math.hypot(from[0] - other[0], from[1] - other[1]), 1);
      camera.shift(right / 2, down / 2);
      camera.magnify(gap([x, y]) / gap(last), [(x + other[0]) / 2, (y + other[1]) / 2]);
    } else if (event.shiftKey || event.buttons > 1) {
      camera.shift(right, down);
    } else {
      camera.turn(right, down);
    }
    travel += Math.hypot(right, down);
    pressed.set(event.pointerId, [x, y]);
    listener.moved();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travel < TAP_TRAVEL) listener.tapped([event.offsetX, event.offsetY]);
  });
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => listener.hovered());
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());

  const zoomByWheel = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
    camera.magnify(Math.exp(-pixels / 400), [event.offsetX, event.offsetY]);
    listener.moved();
  };
  canvas.addEventListener("wheel", zoomByWheel, { passive: false });

  canvas.addEventListener("keydown", (event) => {
    const [drag, factor] = [ARROWS[event.key], ZOOM_KEYS[event.key]];
    if (event.ctrlKey || event.metaKey || event.altKey || !(drag || factor)) return;
    if (drag) camera[event.shiftKey ? "shift" : "turn"](...drag);
    if (factor) camera.magnify(factor);
    event.preventDefault();
    listener.moved();
  });
}
