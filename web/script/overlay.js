// What is written on and round the canvas. Text is only ever set as text, never as markup.
/* exported describeBlock, showAxes, markFailingSteps */

const HINT = "Point or tap for figures. Drag to turn, scroll or pinch to zoom, and drag with Shift to move.";
/** In CSS pixels. */
const AXIS_LENGTH = 24;

/**
 * @param {string} tag
 * @param {string} text
 * @param {Partial<CSSStyleDeclaration>} style
 */
function made(tag, text = "", style = {}) {
  const element = document.createElement(tag);
  element.textContent = text;
  Object.assign(element.style, style);
  return element;
}

/**
 * @param {HTMLElement} readout
 * @param {Scene} scene
 * @param {number | undefined} block
 */
function describeBlock(readout, scene, block) {
  if (block === undefined) return readout.replaceChildren(made("p", HINT));
  const classes = scene.colourings.flatMap((own) => own.classes[own.shades[block] - own.firstClass] ?? []);
  const step = scene.stepName ? [`${scene.stepName} ${stepOf(scene, block) + 1}`] : [];
  const place = centreOf(scene, block).map((count, axis) => {
    return `${scene.axisNames[axis]} ${(scene.originMm[axis] + count * scene.stepMm).toFixed(2)}`;
  });
  const list = made("dl");
  for (const { name, unit, decimals, values } of scene.readings.filter((own) => own.values[block] !== MISSING)) {
    const value = (values[block] / 10 ** decimals).toFixed(Math.max(decimals, 0));
    list.appendChild(made("div")).append(made("dt", name), made("dd", `${value} ${unit}`.trim()));
  }
  const heading = [...step, ...new Set(classes), `${place.sort().join(", ")} mm`].join(" · ");
  readout.replaceChildren(made("p", heading), list);
}

/**
 * @param {HTMLElement} holder
 * @param {Scene} scene
 * @param {Camera} camera
 */
function showAxes(holder, scene, camera) {
  const [rightward, upward] = camera.axes();
  const parts = scene.axisNames.flatMap((name, axis) => {
    const [x, y] = [AXIS_LENGTH * rightward[axis], -AXIS_LENGTH * upward[axis]];
    const length = Math.hypot(x, y);
    // An axis that points at the eye has no direction to show.
    if (length < 3) return [];
    const beyond = 1 + 8 / length;
    return [
      made("i", "", { width: `${length}px`, transform: `rotate(${Math.atan2(y, x)}rad)` }),
      made("span", name, { left: `${beyond * x}px`, top: `${beyond * y}px` }),
    ];
  });
  holder.replaceChildren(...parts);
}

/**
 * Puts a mark under the slider for each.
 * @param {HTMLElement} holder
 * @param {Scene} scene
 * @param {number[]} steps
 */
function markFailingSteps(holder, scene, steps) {
  const background = `rgb(${scene.failureColour.join(" ")})`;
  for (const step of steps) {
    holder.append(made("i", "", { left: `${(100 * step) / Math.max(scene.steps.length - 1, 1)}%`, background }));
  }
}
