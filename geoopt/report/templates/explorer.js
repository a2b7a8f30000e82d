// A run is [evaluations, last gap, model error, then the evaluation at which it met each target].
const HITS = 3;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;

function median(values) {
  const sorted = values.filter((value) => value !== null).sort((a, b) => a - b);
  return sorted.length ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
}

function geometricMean(values) {
  const known = values.filter((value) => value !== null);
  return known.length ? Math.exp(mean(known.map((value) => Math.log(Math.max(value, 1e-12))))) : null;
}

// One algorithm's scores on some cases, within a budget.
function scoresOf(algorithm, cases, budget, targets) {
  const overall = (score) => mean(cases.map((one) => mean(one.runs[algorithm].map(score))));
  const met = (run, target) => run[HITS + target] <= budget;
  const share = (worth) => overall((run) => sum(run.slice(HITS).map(worth)) / targets);
  const solved = (target) => overall((run) => +met(run, target));
  const spent = (target) =>
    overall((run) => (met(run, target) ? run[HITS + target] : Math.min(run[0], budget)));
  return {
    solved,
    ert: (target) => (solved(target) ? spent(target) / solved(target) : null),
    reached: (count) => share((hit) => +(hit <= count)),
    area: () => share((hit) => Math.max(1 - Math.log(hit) / Math.log(Math.max(budget, 2)), 0)),
    typical: (at) => geometricMean(cases.map((one) => median(one.runs[algorithm].map((run) => run[at])))),
  };
}

const lineOf = ({ name, line }, x, y, mode = "lines") => ({ type: "scatter", mode, name, line, x, y });

const VIEWS = {
  ecdf({ shown, budget }) {
    const x = [...new Set(Array.from({ length: 81 }, (_, at) => Math.round(budget ** (at / 80))))];
    return shown.map((one) => lineOf(one, x, x.map((count) => 100 * one.scores.reached(count))));
  },
  ert({ shown, data }) {
    return shown.map((one) => lineOf(one, data.targets, data.targets.map((_, at) => one.scores.ert(at))));
  },
  scaling({ shown, cases, target, score }) {
    const sizes = [...new Set(cases.map((one) => one.size))].sort((a, b) => a - b);
    const ert = (one, size) => score(one, cases.filter((each) => each.size === size)).ert(target);
    return shown.map((one) => lineOf(one, sizes, sizes.map((size) => ert(one, size)), "lines+markers"));
  },
  error({ shown }) {
    return shown.map((one, at) => ({
      ...lineOf(one, [one.scores.typical(1)], [one.scores.typical(2)], "markers"),
      marker: { size: 11, color: one.line.color, symbol: at % 5 },
    }));
  },
  cases({ shown, cases, target, score }, layout) {
    const ticks = (items) => ({ tickvals: items.map((_, at) => at), ticktext: items.map((one) => one.name) });
    Object.assign(layout.xaxis, ticks(shown), { showgrid: false, zeroline: false });
    Object.assign(layout.yaxis, ticks(cases), { showgrid: false, zeroline: false, autorange: "reversed" });
    const z = cases.map((each) => shown.map((one) => Math.round(100 * score(one, [each]).solved(target))));
    const look = { colorscale: "Viridis", zmin: 0, zmax: 100, showscale: false, xgap: 1, ygap: 1 };
    return [{ type: "heatmap", z, texttemplate: "%{z}", hovertemplate: "%{y}, %{x}: %{z} %<extra></extra>", ...look }];
  },
};

function explore(form) {
  const data = JSON.parse(form.querySelector("script").textContent);
  const section = form.closest("section");
  const boxes = [...form.querySelectorAll("[name=algorithm]")];

  function choices() {
    const budget = Math.round(data.budget ** (form.budget.value / 100));
    const [kind, at] = form.cases.value.split(":");
    const cases = data.cases.filter((one, index) =>
      kind === "case" ? index === +at : kind === "all" || one.groups.includes(data.groups[at]),
    );
    const score = (one, some) => scoresOf(one.index, some, budget, data.targets.length);
    const shown = data.algorithms
      .map((one, index) => ({ ...one, index }))
      .filter(({ index }) => boxes[index].checked && cases.every((one) => one.runs[index].length))
      .map((one) => ({ ...one, scores: score(one, cases) }));
    return { data, budget, target: +form.target.value, cases, shown, score };
  }

  function fill(chart, chosen) {
    return Plotly.react(chart, VIEWS[chart.dataset.view](chosen, chart.layout), { ...chart.layout });
  }

  function tabulate({ shown, budget, target }) {
    form.querySelector("output[for=budget]").value = budget.toLocaleString("en");
    form.querySelector("output[for=target]").value = +data.targets[target].toPrecision(2);
    const body = form.querySelector("tbody");
    body.replaceChildren();
    const rows = shown.map((one) => ({ ...one, area: one.scores.area() }));
    for (const { label, scores, area } of rows.sort((a, b) => b.area - a.area)) {
      const row = body.insertRow();
      const ert = scores.ert(target);
      const cells = [label, (100 * scores.solved(target)).toFixed(1), ert ? Math.round(ert) : "∞", area.toFixed(3)];
      cells.forEach((text) => (row.insertCell().textContent = text));
    }
  }

  form.addEventListener("input", ({ target }) => {
    if (target.name === "league") {
      const league = data.leagues[target.value];
      boxes.forEach((box, at) => (box.checked = !league || data.algorithms[at].league === league));
    }
    const chosen = choices();
    tabulate(chosen);
    section.querySelectorAll(".chart[data-view]").forEach((chart) => chart.layout && fill(chart, chosen));
  });
  afterDrawing.push((chart) => chart.dataset.view && section.contains(chart) && fill(chart, choices()));
  tabulate(choices());
}

document.querySelectorAll("form.explorer").forEach(explore);
