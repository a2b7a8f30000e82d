// Correcting picks. Every figure edits the table in picks.js; see report/editor.py.
(() => {
  const COLOURS = ["#D55E00", "#56B4E9", "#CC79A7", "#E69F00", "#009E73", "#0072B2"];
  const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross"];
  const [REACH, GRIP] = [25, 8]; // pixels
  const { counted } = picks;
  const editors = [];
  const all = (selector) => document.querySelectorAll(selector);
  const matches = (row, values) => Object.entries(values).every(([key, v]) => row[key] === v);
  const settle = () => editors.forEach((one) => one.settle());

  function nearest(items, distance, reach = Infinity) {
    let best = null;
    for (const item of items) {
      const away = distance(item);
      if (away < reach) [best, reach] = [item, away];
    }
    return best;
  }

  // Between the figure's values and the window's pixels.
  function scales(chart) {
    const box = chart.querySelector(".nsewdrag").getBoundingClientRect();
    const scale = ({ type, range: [low, high] }, start, end) => {
      const [to, from] = type === "log" ? [Math.log10, (v) => 10 ** v] : [Number, Number];
      const range = (pixel) => low + ((pixel - start) / (end - start)) * (high - low);
      const pixel = (value) => start + ((to(value) - low) / (high - low)) * (end - start);
      return { pixel, range, value: (at) => from(range(at)), shows: (v) => (pixel(v) - start) * (pixel(v) - end) <= 0 };
    };
    const { xaxis, yaxis } = chart.layout;
    return [scale(xaxis, box.left, box.right), scale(yaxis, box.bottom, box.top), box];
  }

  // What each tool would do. A plan has the rows that `come` and `go`, and `words` for that.
  function planner(chart, setup) {
    const { slots, ridges, where, units } = setup;
    const [x, y, error] = setup.axes;
    const mode = () => (setup.has_modes ? { mode: Number(all(".tools select")[0].value) } : {});
    const own = (rows = picks.rows()) => rows.filter((row) => matches(row, where));
    const round = (value) => Number(value.toFixed(3));
    const said = (value, unit) => `${Number(value.toPrecision(4))} ${unit}`;
    const named = (rows) => (rows.length > 1 ? counted(rows.length) : `the pick at ${said(rows[0][x], units[0])}`);
    const isRival = (a, b) => a[x] === b[x] && a.mode === b.mode;
    const pick = (slot, value, sigma) => ({ ...slot, [y]: round(value), [error]: round(sigma), ...mode() });
    const away = (at) => {
      const [across, down] = scales(chart);
      return (a, b) => Math.hypot(across.pixel(a) - at.x, down.pixel(b) - at.y);
    };
    const under = (at, reach, distance = away(at)) => nearest(own(), (row) => distance(row[x], row[y]), reach);
    const wiggles = setup.traces.length && ["x", "y"].map((axis) => numbers(figureOf(chart).data[0][axis]));

    // A trace swings nearly as far as its neighbour, so it is known by its own line.
    function slotAt(at) {
      const [across, down] = scales(chart);
      let [pixel, closest] = [at.x, GRIP];
      for (let k = 1; wiggles && k < wiggles[0].length; k++) {
        const [ax, ay] = [across.pixel(wiggles[0][k - 1]) - at.x, down.pixel(wiggles[1][k - 1]) - at.y];
        const [dx, dy] = [across.pixel(wiggles[0][k]) - at.x - ax, down.pixel(wiggles[1][k]) - at.y - ay];
        const share = Math.min(Math.max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0), 1);
        const distance = Math.hypot(ax + share * dx, ay + share * dy);
        const trace = Math.floor((k * setup.traces.length) / wiggles[0].length);
        if (distance < closest) [pixel, closest] = [across.pixel(setup.traces[trace]), distance];
      }
      return nearest(slots, (slot) => Math.abs(across.pixel(slot[x]) - pixel));
    }

    function moved(row, at, slot = row) {
      const value = scales(chart)[1].value(at.y);
      if (!(value > 0)) return null;
      const least = setup.least_error[0] + setup.least_error[1] * value;
      const now = { ...pick(slot, value, Math.max(least, row?.[error] ?? 0)), ...(row && { mode: row.mode }) };
      const [from, to] = [row && ` from ${said(row[y], units[1])}`, said(value, units[1])];
      const words = row ? ["Move", "Moved", `${named([row])}${from} to ${to}`] : ["Add", "Added", `${named([now])}, of ${to}`];
      return { come: [now], go: row ? [row] : [], words };
    }

    // A ridge that took the place of other picks gives them back when it leaves that mode.
    function leaving(rows, come, words) {
      const rivals = own().filter((row) => !rows.includes(row) && come.some((one) => isRival(one, row)));
      const back = rows.flatMap((row) => row.displaced ?? []).filter((row) => !come.some((one) => isRival(one, row)));
      for (const row of come) row.displaced = rivals.filter((one) => isRival(one, row));
      const whose = setup.has_modes ? ` of mode ${mode().mode}` : "";
      words[2] += rivals.length ? `, removing ${counted(rivals.length)}${whose}` : "";
      words[2] += back.length ? `, with ${counted(back.length)} back in place` : "";
      return { come: [...come, ...back], go: [...rows, ...rivals], words };
    }

    const ofRows = {
      drop: (rows) => ({ come: [], go: rows, words: ["Remove", "Removed", named(rows)] }),
      mode(rows) {
        const others = rows.filter((row) => row.mode !== mode().mode);
        const distinct = others.filter((row, at) => others.findIndex((one) => one[x] === row[x]) === at);
        const words = ["Set", "Set", `${distinct.length && named(distinct)} to mode ${mode().mode}`];
        return distinct.length ? leaving(distinct, distinct.map((row) => ({ ...row, ...mode() })), words) : null;
      },
    };
    const ofPlace = {
      move(at) {
        const [held, slot] = [under(at, GRIP / 2), slotAt(at)];
        return moved(held ?? own().find((row) => isRival(row, { ...slot, ...mode() })), at, held ?? slot);
      },
      drop: (at, row = under(at, REACH)) => row && ofRows.drop([row]),
      mode: (at, row = under(at, REACH)) => row && ofRows.mode(own().filter((one) => one === row || (row.ridge && one.ridge === row.ridge))),
      follow(at, distance = away(at)) {
        const gap = (ridge) => Math.min(...ridge.map(([slot, value]) => distance(slots[slot][x], value)));
        const ridge = nearest(ridges, gap, 2 * REACH);
        if (!ridge) return null;
        const come = ridge.map(([slot, value, sigma]) => ({ ...pick(slots[slot], value, sigma), ridge: `${ridge[0]}` }));
        // The same ridge under another mode's number would be a second, false curve.
        const isSame = (row) => come.some((one) => one[x] === row[x] && Math.abs(one[y] - row[y]) < one[error]);
        const same = own().filter(isSame);
        const old = same.length ? `, in place of the ${same.length} on it` : "";
        return leaving(same, come, ["Follow", "Followed", `a ridge of ${counted(come.length)}${old}`]);
      },
    };
    const inView = ([across, down] = scales(chart)) => own().filter((row) => across.shows(row[x]) && down.shows(row[y]));
    return { own, under, moved, ofRows, ofPlace, inView };
  }

  function apply(plan) {
    if (!plan) return;
    const kept = picks.rows().filter((row) => !plan.go.includes(row));
    picks.commit([...kept, ...plan.come], `${plan.words[1]} ${plan.words[2]}.`);
  }

  async function edit(chart) {
    const figure = chart.closest("figure");
    const setup = JSON.parse(figure.querySelector("script.pick-chart").textContent);
    const [x, y, error] = setup.axes;
    const plans = planner(chart, setup);
    const [hint, inView] = [".hint", ".in-view"].map((name) => figure.querySelector(name));
    const tool = () => figure.querySelector(".tools input:checked").value;
    const overlay = chart.appendChild(Object.assign(document.createElement("div"), { className: "marks" }));

    function mark(come, go, kind = "") {
      const [[across, down], corner] = [scales(chart), chart.getBoundingClientRect()];
      const ring = (name) => (row) => {
        const one = Object.assign(document.createElement("i"), { className: `${name} ${kind}` });
        one.style.cssText = `left:${across.pixel(row[x]) - corner.left}px;top:${down.pixel(row[y]) - corner.top}px`;
        return across.shows(row[x]) && down.shows(row[y]) ? one : [];
      };
      overlay.replaceChildren(...go.flatMap(ring("goes")), ...come.flatMap(ring("comes")));
    }

    // Of a place, or of a plan that is made already.
    function preview(what, isTouch) {
      const plan = what?.words ? what : what && plans.ofPlace[tool()](what);
      if (plan || hint.textContent) mark(plan?.come ?? [], plan?.go ?? []);
      hint.textContent = plan ? `${isTouch ? "Tap it again to: " : ""}${plan.words[0]} ${plan.words[2]}.` : "";
      return plan;
    }

    const planInView = (rows = plans.inView()) => (rows.length && plans.ofRows[tool()]?.(rows)) || null;
    function offerView() {
      const plan = planInView();
      inView.hidden = !plan;
      inView.textContent = plan ? `${plan.words[0]} ${plan.words[2].split(",")[0]}: all in view` : "";
    }

    const line = (column) => setup.ridges.flatMap((ridge) => [...ridge.map(column), null]);
    const hover = `%{x} ${setup.units[0]}, %{y} ${setup.units[1]}%{text}<extra></extra>`;
    const key = (name, marker) => ({ x: [null], y: [null], name, mode: "markers", marker, meta: "key" });
    const ringed = { size: 10, line: { color: "#1f2933", width: 2 } };
    const keys = setup.has_modes ? COLOURS.map((color, at) => key(`Mode ${at}`, { color, symbol: SYMBOLS[at] })) : [];
    await Plotly.addTraces(chart, [
      ...keys,
      key("Edited", { color: "white", ...ringed }),
      {
        x: line(([slot]) => setup.slots[slot][x]), y: line(([, value]) => value), name: "Ridges",
        mode: "lines", line: { color: "#CC79A7", width: 1.5 }, hoverinfo: "skip", visible: false,
      },
      { x: [], y: [], name: "Before editing", mode: "markers", marker: { symbol: "x", color: "#8a94a0" }, hoverinfo: "skip" },
      { x: [], y: [], name: "Picks", mode: "markers", hovertemplate: hover, showlegend: !setup.has_modes },
    ]);
    const last = chart.data.length - 1;

    async function show() {
      const shown = plans.own();
      const gone = picks.without(plans.own(picks.given), shown);
      const edited = shown.map(picks.isEdited);
      const byMode = (list) => shown.map((row) => list[(row.mode ?? 0) % list.length]);
      const used = [...keys.map((_, mode) => shown.some((row) => row.mode === mode)), edited.includes(true)];
      used.forEach((is, at) => (chart.data[last - 2 - used.length + at].showlegend = is));
      Object.assign(chart.data[last - 1], { x: gone.map((row) => row[x]), y: gone.map((row) => row[y]) });
      await Plotly.restyle(chart, {
        x: [shown.map((row) => row[x])],
        y: [shown.map((row) => row[y])],
        text: [shown.map((row, at) => (setup.has_modes ? `, mode ${row.mode}` : "") + (edited[at] ? ", edited" : ""))],
        marker: [{
          color: byMode(COLOURS), symbol: byMode(SYMBOLS), opacity: 1, size: edited.map((is) => (is ? ringed.size : 6)),
          line: { color: ringed.line.color, width: edited.map((is) => is * ringed.line.width) },
        }],
        error_y: [{ array: shown.map((row) => row[error]), thickness: 1, width: 0, color: COLOURS[0] }],
      }, last);
      offerView();
    }

    await show();
    // The axes stay put as picks change.
    const [across, down] = [chart.layout.xaxis, chart.layout.yaxis].map((axis) => [...axis.range]);
    const view = (xs, ys) => Plotly.relayout(chart, { "xaxis.range": [...xs], "yaxis.range": [...ys] });
    await Plotly.relayout(chart, { showlegend: true, "legend.itemclick": false, "legend.itemdoubleclick": false });
    await view(across, down);
    const settle = watchGestures(chart, {
      isEditing: () => tool() !== "look",
      preview,
      apply,
      grab: (at, isTouch, row = tool() === "move" && plans.under(at, GRIP * (1 + isTouch))) => row && ((to) => plans.moved(row, to)),
      zoom(a, b, [xs, ys] = scales(chart)) {
        const ends = (scale, one, other) => [scale.range(one), scale.range(other)];
        const upright = Math.abs(a.y - b.y) > REACH ? ends(ys, Math.max(a.y, b.y), Math.min(a.y, b.y)) : chart.layout.yaxis.range;
        view(ends(xs, Math.min(a.x, b.x), Math.max(a.x, b.x)), upright);
      },
      reset: () => view(across, down),
    });
    const choose = () => (settle(), Plotly.restyle(chart, { visible: tool() === "follow" }, last - 2), offerView());
    figure.querySelector(".tools").addEventListener("change", choose);
    chart.on("plotly_relayout", () => (overlay.replaceChildren(), offerView()));
    inView.addEventListener("pointerenter", () => preview(planInView()));
    inView.addEventListener("click", () => (settle(), preview(null), apply(planInView())));
    const isOf = ({ came, went }) => plans.own([...came, ...went]).length > 0;
    picks.listen(async (change) => isOf(change) && (await show(), mark(plans.own(change.came), plans.own(change.went), "fading")));
    editors.push({ chart, settle, isOf, offerView });
  }

  function tell({ words }) {
    const { isSaved, canUndo, canRedo } = picks.state();
    const edited = picks.rows().filter(picks.isEdited).length;
    const state = counted(picks.rows().length) + (edited ? `, ${edited} edited` : "") + (isSaved ? "" : ", changed since saved");
    all(".tools output").forEach((one) => (one.textContent = `${state}. ${words}`));
    all(".tools .undo").forEach((one) => (one.disabled = !canUndo));
    all(".tools .redo").forEach((one) => (one.disabled = !canRedo));
  }

  // What is undone may be on a figure that has been scrolled away.
  function reveal(change) {
    const own = change ? editors.filter((one) => one.isOf(change)) : [];
    const isSeen = ({ chart }, box = chart.getBoundingClientRect()) => box.height && box.bottom > 120 && box.top < innerHeight - 120;
    if (!own.length || own.some((one) => isSeen(one))) return;
    own[0].chart.closest("details")?.setAttribute("open", "");
    own[0].chart.closest("figure").scrollIntoView({ block: "center" });
  }

  const actions = { save: picks.download, undo: () => reveal(picks.undo()), redo: () => reveal(picks.redo()) };
  afterDrawing.push((chart) => chart.closest("figure").querySelector("script.pick-chart") && edit(chart));
  picks.listen(tell);
  tell({ words: picks.greeting });
  document.addEventListener("click", ({ target }) => {
    if (target.matches(".tools .load")) target.nextElementSibling.click();
    if (target.closest(".tools") && actions[target.className]) settle(), actions[target.className]();
  });
  document.addEventListener("change", ({ target }) => {
    if (target.matches(".tools [type=file]") && target.files.length) picks.load(target.files[0]).then(() => (target.value = ""));
    if (!target.matches(".tools select")) return;
    all(".tools select").forEach((one) => (one.value = target.value));
    editors.forEach((one) => one.offerView());
  });
  document.addEventListener("keydown", (event) => {
    const action = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
    if (action && (event.ctrlKey || event.metaKey)) event.preventDefault(), settle(), actions[action]();
  });
  window.addEventListener("pagehide", settle);
})();
