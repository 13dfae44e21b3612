// Replaces the still picture with the viewer, in a browser that can run it.

async function startViewer() {
  const [still, root, data] = [".still", ".viewer", "#scene"].map(
    (selector) => /** @type {HTMLElement} */ (document.querySelector(selector)),
  );
  const canvas = /** @type {HTMLCanvasElement} */ (root.querySelector("canvas"));
  // The buffer is kept so that the page can be printed, and the picture saved.
  const gl = canvas.getContext("webgl2", { stencil: true, alpha: false, preserveDrawingBuffer: true });
  if (!gl || !("DecompressionStream" in window)) return;
  new Viewer(root, await unpackScene(JSON.parse(data.textContent ?? "")), gl);
  const showViewer = (/** @type {boolean} */ works) => ([still.hidden, root.hidden] = [works, !works]);
  canvas.addEventListener("webglcontextlost", () => showViewer(false));
  showViewer(!gl.isContextLost());
}

startViewer();
