// A run is [evaluations, last gap, model error, then the evaluation at which it met each target].
// JSON has no infinity, so a gap that is null has not been found.
const HITS = 3;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const finite = (value) => (Number.isFinite(value) ? value : null);

function median(values) {
  const sorted = values.filter((value) => value !== null).sort((a, b) => (a < b ? -1 : +(a > b)));
  return sorted.length ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
}

// One algorithm's scores on some cases. Each has its own `limit`, and `unit` of evaluations.
function scoresOf(algorithm, cases, data) {
  const overall = (score) => mean(cases.map((one) => mean(one.runs[algorithm].map((run) => score(run, one)))));
  const share = (worth) => overall((run, one) => sum(run.slice(HITS).map((hit) => worth(hit, one))) / data.targets.length);
  const solved = (target) => overall((run, one) => +(run[HITS + target] <= one.limit));
  const spent = (target) => overall((run, one) => Math.min(run[HITS + target] ?? run[0], one.limit));
  const stepOf = (count, one) => data.steps.findLastIndex((step) => step <= count * one.unit);
  const typical = (value) => finite(median(cases.map(value)));
  return {
    solved,
    ert: (target) => (solved(target) ? spent(target) / solved(target) : null),
    reached: (count) => share((hit, one) => +(hit <= count * one.unit)),
    area: () => share((hit, one) => Math.max(1 - Math.log(hit) / Math.log(Math.max(one.limit, 2)), 0)),
    gap: (count) => typical((one) => one.gaps[algorithm][stepOf(count, one)] ?? Infinity),
    diversity: (count) => typical((one) => one.diversity[algorithm][stepOf(count, one)] ?? null),
    lastGap: () => typical((one) => median(one.runs[algorithm].map((run) => run[1] ?? Infinity))),
    error: () => typical((one) => median(one.runs[algorithm].map((run) => run[2]))),
  };
}

const lineOf = ({ name, line, focus, order }, x, y, mode = "lines") =>
  ({ type: "scatter", mode, name, line, x, y, legendrank: order, zorder: +focus });

function overTheBudget({ shown, data, budget, perDimension }, layout, value, end = []) {
  if (perDimension) layout.xaxis.title.text = "Evaluations per parameter (count)";
  const x = [...new Set([...data.steps.filter((step) => step <= budget), ...end])];
  return shown.map((one) => lineOf(one, x, x.map((count) => value(one.scores, count))));
}

const VIEWS = {
  ecdf: (chosen, layout) => overTheBudget(chosen, layout, (scores, count) => 100 * scores.reached(count), [chosen.budget]),
  convergence: (chosen, layout) => overTheBudget(chosen, layout, (scores, count) => scores.gap(count)),
  diversity: (chosen, layout) =>
    overTheBudget(chosen, layout, (scores, count) => scores.diversity(count))
      .filter(({ y }, at) => chosen.shown[at].focus || y.some((value) => value !== null)),
  ert({ shown, data }) {
    return shown.map((one) => lineOf(one, data.targets, data.targets.map((_, at) => one.scores.ert(at))));
  },
  scaling({ shown, cases, target, score }) {
    const sizes = [...new Set(cases.map((one) => one.size))].sort((a, b) => a - b);
    const ert = (one, size) => score(one, cases.filter((each) => each.size === size)).ert(target);
    return shown.map((one) => lineOf(one, sizes, sizes.map((size) => ert(one, size)), "lines+markers"));
  },
  error({ shown }) {
    return shown.map((one) => ({ ...lineOf(one, [one.scores.lastGap()], [one.scores.error()], "markers"), marker: one.marker }));
  },
  cases({ shown, cases, target, score }, layout, [first]) {
    const ticks = (items) => ({ tickvals: items.map((_, at) => at), ticktext: items.map((one) => one.tick) });
    Object.assign(layout.xaxis, ticks(shown));
    Object.assign(layout.yaxis, ticks(cases));
    const z = cases.map((each) => shown.map((one) => 100 * score(one, [each]).solved(target)));
    return [{ ...first, z, text: z.map((row) => row.map((value) => value.toFixed(0))) }];
  },
};

function save(name, text) {
  const link = document.createElement("a");
  Object.assign(link, { download: name, href: URL.createObjectURL(new Blob([text], { type: "text/plain" })) });
  link.click();
}

function explore(form, number) {
  const data = JSON.parse(form.querySelector("script").textContent);
  const section = form.closest("section");
  const boxes = [...form.querySelectorAll("[name=algorithm]")];
  const unitOf = (one) => (form.perDimension.checked ? one.size : 1);
  const most = () => Math.max(...data.cases.map((one) => Math.ceil(one.budget / unitOf(one))));
  const typed = () => Math.min(Math.max(Math.round(+form.evaluations.value) || most(), 1), most());

  // The state is kept in the address, by name, so that it outlives a reload and a redrawn report.
  const key = `view${number + 1}`;
  const state = () => ({
    perDimension: form.perDimension.checked,
    budget: typed() < most() ? typed() : null,
    target: form.target.value,
    cases: form.cases.value,
    ticked: data.algorithms.filter((_, at) => boxes[at].checked).map((one) => one.label),
  });

  function restore({ perDimension, budget, target, cases, ticked }) {
    form.perDimension.checked = perDimension;
    form.evaluations.value = budget ?? most();
    form.target.value = target;
    form.cases.value = cases;
    form.cases.value ||= "all";
    boxes.forEach((box, at) => (box.checked = ticked.includes(data.algorithms[at].label)));
  }

  function remember() {
    const address = new URLSearchParams(location.hash.slice(1));
    address.set(key, JSON.stringify(state()));
    try {
      history.replaceState(null, "", `#${address}`);
    } catch {} // a page inside a sandboxed frame has no address of its own
  }

  function choices() {
    const [budget, which] = [typed(), form.cases.value];
    const cases = data.cases
      .filter((one) => ["all", `case:${one.label}`, ...one.groups.map((group) => `group:${group}`)].includes(which))
      .map((one) => ({ ...one, unit: unitOf(one), limit: Math.min(budget * unitOf(one), one.budget) }));
    const score = (one, some) => scoresOf(one.index, some, data);
    const ticked = data.algorithms.map((one, index) => ({ ...one, index })).filter(({ index }) => boxes[index].checked);
    const ranAll = ({ index }) => cases.every((one) => one.runs[index].length);
    const shown = ticked.filter(ranAll).map((one) => ({ ...one, scores: score(one, cases) }));
    const absent = ticked.filter((one) => !ranAll(one));
    return { data, budget, perDimension: form.perDimension.checked, target: +form.target.value, cases, shown, absent, score };
  }

  function rows({ shown, target }) {
    const row = ({ scores, ...one }) => ({ ...one, values: [100 * scores.solved(target), scores.ert(target), scores.area()] });
    return shown.map(row).sort((a, b) => b.values[2] - a.values[2]);
  }
  const cellsOf = ([solved, ert, area], never) => [solved.toFixed(1), ert === null ? never : ert.toFixed(0), area.toFixed(3)];

  function tabulate(chosen) {
    form.budget.value = most() > 1 ? (100 * Math.log(chosen.budget)) / Math.log(most()) : 100;
    form.querySelector("output[for=target]").value = +data.targets[chosen.target].toPrecision(2);
    const body = form.querySelector("tbody");
    body.replaceChildren();
    for (const { label, focus, values } of rows(chosen)) {
      const row = body.insertRow();
      [label, ...cellsOf(values, "∞")].forEach((text) => (row.insertCell().textContent = text));
      row.cells[0].className = focus ? "strong" : "";
    }
    const absent = chosen.absent.map((one) => one.label).join(", ");
    const notes = [absent && `Not shown, for want of runs on some of these cases: ${absent}.`];
    if (+form.evaluations.value > most()) notes.push(`No run had more than ${most().toLocaleString("en")}, so that is the budget.`);
    form.querySelector(".absent").textContent = notes.join(" ").trim();
  }

  function fill(chart, figure, chosen) {
    figure.data = VIEWS[chart.dataset.view](chosen, figure.layout, figure.data);
    return figure;
  }

  function update() {
    const chosen = choices();
    tabulate(chosen);
    remember();
    for (const chart of section.querySelectorAll(".chart[data-view]")) {
      const { data, layout } = fill(chart, figureOf(chart), chosen);
      // A new plot, and not a changed one, so that resetting its axes returns to this view.
      if (chart.layout) Plotly.newPlot(chart, data, layout, configOf(chart));
    }
  }

  form.addEventListener("input", ({ target }) => {
    if (target.name === "league") {
      const belongs = (one) => one.focus || [one.league, "both"].includes(target.value);
      boxes.forEach((box, at) => (box.checked = belongs(data.algorithms[at])));
    }
    if (target.name === "algorithm" && form.league) form.league.value = "";
    if (target.name === "budget") form.evaluations.value = Math.round(most() ** (target.value / 100));
    if (target.name === "perDimension") form.evaluations.value = most();
    update();
  });
  form.csv.addEventListener("click", () => {
    const { budget, perDimension, target } = choices();
    const settings = [budget, data.targets[target]];
    const header = `algorithm,reached_percent,ert,ecdf_area,budget${perDimension ? "_per_dimension" : ""},target`;
    const lines = rows(choices()).map((row) => [row.csv, ...row.values.map((value) => value ?? "inf"), ...settings].join());
    save("budget-and-target.csv", [header, ...lines, ""].join("\n"));
  });
  form.tex.addEventListener("click", () => {
    const lines = rows(choices()).map((row) => `${[row.tex, ...cellsOf(row.values, "$\\infty$")].join(" & ")} \\\\`);
    const header = "Algorithm & Reached (\\%) & ERT & ECDF area \\\\";
    const all = ["\\begin{tabular}{lrrr}", "\\toprule", header, "\\midrule", ...lines, "\\bottomrule", "\\end{tabular}", ""];
    save("budget-and-target.tex", all.join("\n"));
  });
  const first = state();
  form.again.addEventListener("click", () => (restore(first), update()));

  try {
    restore(JSON.parse(new URLSearchParams(location.hash.slice(1)).get(key)));
  } catch {
    restore(first);
  }
  beforeDrawing.push((chart, figure) => chart.dataset.view && section.contains(chart) && fill(chart, figure, choices()));
  tabulate(choices());
}

document.querySelectorAll("form.explorer").forEach(explore);
