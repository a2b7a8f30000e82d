const drawn = new Map();
const afterDrawing = [];

function draw(chart) {
  if (!drawn.has(chart)) {
    const figure = JSON.parse(chart.closest("figure").querySelector("script").textContent);
    const config = {
      responsive: true,
      displaylogo: false,
      modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
      toImageButtonOptions: { format: "svg", filename: chart.getAttribute("aria-label") },
    };
    const plotted = Plotly.newPlot(chart, figure.data, figure.layout, config);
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

// Paper is narrower than the screen, and plotly does not notice in time.
function fitTo(paper) {
  document.body.classList.toggle("paper", paper);
  drawn.forEach((_, chart) => Plotly.relayout(chart, { width: paper ? chart.clientWidth : null }));
}
window.addEventListener("beforeprint", () => fitTo(true));
window.addEventListener("afterprint", () => fitTo(false));
