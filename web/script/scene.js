// Unpacks the scene that `src/output/page/scene_data.rs` packs. A scene is blocks: quadrilaterals with a height.
/* exported unpackScene, centreOf, stepOf, MISSING */

/**
 * @typedef {[number, number, number]} Vector
 * @typedef {{ label: string, end: number }} Step
 * @typedef {Awaited<ReturnType<typeof unpackScene>>} Scene
 *
 * @typedef {object} PackedScene
 * @property {number} count Of blocks.
 * @property {Vector} originMm
 * @property {number} stepMm The unit of positions.
 * @property {[number, number]} view
 * @property {string[]} axisNames
 * @property {string | null} stepName
 * @property {Step[]} steps
 * @property {number} failureCount
 * @property {Vector} failureColour
 * @property {string} failures
 * @property {string[]} geometry
 * @property {{ name: string, colours: number[], firstClass: number, classes: string[], shades: string }[]} colourings
 * @property {{ name: string, unit: string, decimals: number, values: string }[]} readings
 */

/** In place of a reading. */
const MISSING = -(2 ** 31);
/** x, y and z of each corner of the top, then the height. */
const NUMBERS_PER_BLOCK = 13;

/**
 * @param {string} packed
 * @param {number} count
 */
async function unpackColumn(packed, count) {
  const text = atob(packed);
  const deflated = new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const column = new Int32Array(count);
  for (let at = 0, next = 0, value = 0; at < count; at++) {
    let zigzag = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      byte = bytes[next++];
      zigzag |= (byte & 0x7f) << shift;
    }
    value = (value + ((zigzag >>> 1) ^ -(zigzag & 1))) | 0;
    column[at] = value;
  }
  return column;
}

/** @param {PackedScene} packed */
async function unpackScene(packed) {
  const unpack = (/** @type {string} */ column) => unpackColumn(column, packed.count);
  const columns = await Promise.all(packed.geometry.map(unpack));
  const geometry = new Int16Array(packed.count * NUMBERS_PER_BLOCK);
  columns.forEach((column, number) => {
    const firstCorner = number >= 3 && number < 12 ? columns[number % 3] : undefined;
    column.forEach((value, block) => {
      geometry[block * NUMBERS_PER_BLOCK + number] = value + (firstCorner?.[block] ?? 0);
    });
  });
  const colourings = packed.colourings.map(async (own) => ({ ...own, shades: await unpack(own.shades) }));
  const readings = packed.readings.map(async (own) => ({ ...own, values: await unpack(own.values) }));
  return {
    ...packed,
    geometry,
    failures: await unpackColumn(packed.failures, packed.failureCount),
    colourings: await Promise.all(colourings),
    readings: await Promise.all(readings),
  };
}

/**
 * The middle of a block's top.
 * @param {Scene} scene
 * @param {number} block
 * @returns {Vector}
 */
function centreOf({ geometry }, block) {
  const first = block * NUMBERS_PER_BLOCK;
  const middle = (/** @type {number} */ axis) => (geometry[first + axis] + geometry[first + 6 + axis]) / 2;
  return [middle(0), middle(1), middle(2)];
}

/**
 * The number of the step that adds a block.
 * @param {Scene} scene
 * @param {number} block
 */
function stepOf({ steps }, block) {
  let [low, high] = [0, steps.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = steps[middle].end > block ? [low, middle] : [middle + 1, high];
  }
  return low;
}
