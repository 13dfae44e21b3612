// Where the scene is seen from. The projection is parallel, so sizes compare across the picture.
/* exported Camera */

/** The share of the canvas that the first view fills. */
const FILLED = 0.9;
const ZOOM_RANGE = [0.3, 300];

/**
 * @param {Vector} a
 * @param {Vector} b
 */
function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

class Camera {
  /** @param {Scene} scene */
  constructor(scene) {
    this.scene = scene;
    /** The eye's way round from the -y axis, and its rise, in radians. */
    this.round = scene.view[0];
    this.rise = scene.view[1];
    this.zoom = 1;
    /** @type {Vector} The point at the middle of the canvas, about which the view turns. */
    this.target = [0, 0, 0];
    /** Of the scene as it was last fitted: across, up and in depth. */
    this.extent = [1, 1, 1];
    /** The canvas's, in CSS pixels. */
    this.size = [1, 1];
    this.fit(...scene.view);
  }

  /**
   * To the right, up, and towards the eye.
   * @returns {[Vector, Vector, Vector]}
   */
  axes() {
    const [sinRound, cosRound] = [Math.sin(this.round), Math.cos(this.round)];
    const [sinRise, cosRise] = [Math.sin(this.rise), Math.cos(this.rise)];
    return [
      [cosRound, sinRound, 0],
      [-sinRound * sinRise, cosRound * sinRise, cosRise],
      [sinRound * cosRise, -cosRound * cosRise, sinRise],
    ];
  }

  /**
   * Shows the whole scene from one direction.
   * @param {number} round
   * @param {number} rise
   */
  fit(round, rise) {
    [this.round, this.rise, this.zoom, this.target] = [round, rise, 1, [0, 0, 0]];
    const { geometry } = this.scene;
    this.extent = this.axes().map((axis) => {
      let [low, high] = [Infinity, -Infinity];
      for (let first = 0; first < geometry.length; first += NUMBERS_PER_BLOCK) {
        const drop = axis[2] * geometry[first + 12];
        for (let at = first; at < first + 12; at += 3) {
          const place = axis[0] * geometry[at] + axis[1] * geometry[at + 1] + axis[2] * geometry[at + 2];
          low = Math.min(low, place, place - drop);
          high = Math.max(high, place, place - drop);
        }
      }
      this.#moveTarget(axis, (low + high) / 2);
      return Math.max(high - low, 1);
    });
  }

  /**
   * @param {Vector} axis
   * @param {number} distance
   */
  #moveTarget(axis, distance) {
    axis.forEach((share, at) => (this.target[at] += share * distance));
  }

  /** CSS pixels for each unit of position. */
  scale() {
    return this.zoom * FILLED * Math.min(this.size[0] / this.extent[0], this.size[1] / this.extent[1]);
  }

  /**
   * By a drag of so many pixels.
   * @param {number} right
   * @param {number} down
   */
  turn(right, down) {
    this.round -= right * 0.008;
    this.rise = Math.min(Math.max(this.rise + down * 0.008, -Math.PI / 2), Math.PI / 2);
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  shift(right, down) {
    const [rightward, upward] = this.axes();
    this.#moveTarget(rightward, -right / this.scale());
    this.#moveTarget(upward, down / this.scale());
  }

  /**
   * What is at the given pixel stays there.
   * @param {number} factor
   */
  magnify(factor, [x, y] = [this.size[0] / 2, this.size[1] / 2]) {
    const [right, down] = [x - this.size[0] / 2, y - this.size[1] / 2];
    this.shift(-right, -down);
    this.zoom = Math.min(Math.max(this.zoom * factor, ZOOM_RANGE[0]), ZOOM_RANGE[1]);
    this.shift(right, down);
  }

  /**
   * In CSS pixels from the canvas's top left corner.
   * @param {Vector} point
   */
  project(point) {
    const [right, up] = this.axes().map((axis) => (dot(axis, point) - dot(axis, this.target)) * this.scale());
    return [this.size[0] / 2 + right, this.size[1] / 2 - up];
  }
}
