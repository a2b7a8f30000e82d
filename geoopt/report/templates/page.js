const drawn = new Map();
const [beforeDrawing, afterDrawing] = [[], []];
const figureOf = (chart) => JSON.parse(chart.closest("figure").querySelector("script").textContent);
const configOf = (chart) => ({
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud", "toImage"],
  displayModeBar: matchMedia("(hover: none)").matches || "hover",
  // An editor tells a double click from an edit itself.
  doubleClick: chart.closest("figure").querySelector("script.pick-chart") ? false : "reset+autosize",
});

// plotly's JSON holds long arrays as bytes.
function numbers(array) {
  if (!array.bdata) return array;
  const bytes = Uint8Array.from(atob(array.bdata), (letter) => letter.charCodeAt(0));
  return new { f4: Float32Array, f8: Float64Array }[array.dtype](bytes.buffer);
}

// A finger scrolls the page, until zoom or pan is chosen from the toolbar; home ends that.
function letScroll(chart) {
  let isSteered = false;
  chart.addEventListener("touchstart", (event) => isSteered || event.stopPropagation(), { capture: true, passive: true });
  chart.addEventListener("click", ({ target }) => {
    const button = target.closest(".modebar-btn");
    if (button) isSteered = button.dataset.attr === "dragmode";
  }, true);
}
afterDrawing.push(letScroll);

function draw(chart) {
  if (!drawn.has(chart)) {
    const figure = figureOf(chart);
    beforeDrawing.forEach((step) => step(chart, figure));
    const plotted = Plotly.newPlot(chart, figure.data, figure.layout, configOf(chart));
    drawn.set(chart, plotted.then(() => Promise.all(afterDrawing.map((step) => step(chart)))));
  }
  return drawn.get(chart);
}

function drawWithin(parent, selector) {
  return Promise.all([...parent.querySelectorAll(selector)].map(draw));
}

window.drawEverything = () => {
  document.querySelectorAll("details").forEach((fold) => (fold.open = true));
  return drawWithin(document, ".chart").then(() => true);
};

document.querySelectorAll("details").forEach((fold) =>
  fold.addEventListener("toggle", () => fold.open && drawWithin(fold, ".chart")),
);

// A link to a folded section opens it.
const unfold = (address) => document.querySelector(`details[id="${CSS.escape(address.slice(1))}"]`)?.setAttribute("open", "");
document.addEventListener("click", ({ target }) => target.hash && unfold(target.hash));
unfold(location.hash);

// Paper is narrower than the screen, and plotly does not notice in time.
function fitTo(paper) {
  document.body.classList.toggle("paper", paper);
  for (const table of document.querySelectorAll(".scroll > table")) {
    table.style.zoom = "";
    // Text is a little wider in print than it measures here.
    if (paper && table.offsetWidth) table.style.zoom = Math.min((0.96 * table.parentElement.clientWidth) / table.offsetWidth, 1);
  }
  drawn.forEach((_, chart) => Plotly.relayout(chart, { width: paper ? chart.clientWidth : null }));
}
window.addEventListener("beforeprint", () => fitTo(true));
window.addEventListener("afterprint", () => fitTo(false));
