// Runs the real program, and opens what it wrote in the real Chromium.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

/** @typedef {import("playwright-core").Page} Page */

export const WIDE = { width: 1100, height: 1000 };
export const NARROW = { width: 375, height: 740 };

const project = resolve(import.meta.dirname, "../..");
const target = resolve(project, process.env.CARGO_TARGET_DIR ?? "target");
const program = process.env.FREEZEFORM ?? join(target, "debug/freezeform");
const screenshots = join(target, "screenshots");
/** Where the program is run. */
export const desk = mkdtempSync(join(tmpdir(), "freezeform-"));

function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const candidates = ["chromium", "chromium-browser"].flatMap((name) => folders.map((folder) => join(folder, name)));
  return process.env.CHROMIUM ?? candidates.find(existsSync) ?? assert.fail("Put chromium on PATH, or set CHROMIUM");
}

// SwiftShader gives WebGL to a machine with no GPU.
const browser = await chromium.launch({
  executablePath: findChromium(),
  args: ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic"],
});

after(async () => {
  await browser.close();
  rmSync(desk, { recursive: true });
});

/** @param {string[]} words */
export async function freezeform(...words) {
  await promisify(execFile)(program, words, { cwd: desk });
}

/**
 * Opens a results folder's report for `use`, and fails on any error in it and any request but for the page itself.
 * @param {string} results
 * @param {(page: Page) => Promise<void>} use
 * @param {import("playwright-core").BrowserContextOptions & { before?: () => void }} options
 */
export async function withReport(results, use, { before, ...options } = {}) {
  const context = await browser.newContext({ viewport: WIDE, ...options });
  const [page, address] = [await context.newPage(), pathToFileURL(join(desk, results, "report.html")).href];
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (message) => {
    // WebGL reports misuse as a warning. Its drivers also remark on speed, which is no fault.
    const isFault = ["error", "warning"].includes(message.type()) && !message.text().includes("Performance");
    if (isFault) faults.push(message.text());
  });
  page.on("request", (request) => {
    if (request.url() !== address && !request.url().startsWith("data:")) faults.push(`asked for ${request.url()}`);
  });
  try {
    if (before) await page.addInitScript(before);
    await page.goto(address);
    await use(page);
  } finally {
    await context.close();
    assert.deepEqual(faults, []);
  }
}

/**
 * Waits for what has been asked for to be drawn.
 * @param {Page} page
 */
export async function drawn(page) {
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
}

/**
 * What a canvas or an image holds: the shares of it that are not white and that are vermilion, and a checksum.
 * @param {Page} page
 */
export async function pixelsOf(page, selector = "canvas") {
  await drawn(page);
  const count = (/** @type {HTMLCanvasElement | HTMLImageElement} */ picture) => {
    const { width, height } = picture;
    const context = /** @type {OffscreenCanvasRenderingContext2D} */ (
      new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true })
    );
    context.drawImage(picture, 0, 0, width, height);
    const { data } = context.getImageData(0, 0, width, height);
    let [inked, failing, checksum] = [0, 0, 0];
    for (let at = 0; at < data.length; at += 4) {
      const [red, green, blue] = [data[at], data[at + 1], data[at + 2]];
      inked += Number(data[at + 3] > 0 && Math.min(red, green, blue) < 240);
      failing += Number(red > 90 && red > 2 * green && blue < 20);
      checksum = (Math.imul(checksum, 31) + red + 3 * green + 7 * blue) | 0;
    }
    return { inked: inked / (width * height), failing: failing / (width * height), checksum };
  };
  return page.locator(selector).first().evaluate(count);
}

/**
 * Checks that the page fits a phone and a desk, and leaves a screenshot of each for people to look at.
 * @param {Page} page
 * @param {string} name
 */
export async function fitsEveryScreen(page, name) {
  mkdirSync(screenshots, { recursive: true });
  for (const [kind, size] of Object.entries({ narrow: NARROW, wide: WIDE })) {
    await page.setViewportSize(size);
    await drawn(page);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), size.width);
    await page.screenshot({ path: join(screenshots, `${name}-${kind}.png`), fullPage: true });
  }
}
