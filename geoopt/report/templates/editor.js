// Correcting picks. Every figure edits the one table that the page holds; see report/editor.py.
(() => {
  const file = JSON.parse(document.querySelector("script.pick-file").textContent);
  const COLOURS = ["#D55E00", "#56B4E9", "#CC79A7", "#E69F00", "#009E73", "#0072B2"];
  const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross"];
  const REACH = 25; // pixels
  const history = [];
  const editors = [];
  let rows = file.rows;
  let saved = rows;

  function commit(changed) {
    if (changed.length === rows.length && changed.every((row, i) => row === rows[i])) return;
    history.push(rows);
    rows = changed;
    refresh();
  }

  function refresh() {
    editors.forEach((show) => show());
    const state = `${rows.length} picks` + (rows === saved ? "" : ", changed since saved");
    document.querySelectorAll(".tools output").forEach((each) => (each.textContent = state));
    document.querySelectorAll(".tools .undo").forEach((each) => (each.disabled = !history.length));
  }

  function download() {
    const order = ["mode", ...file.columns.slice(0, 2)];
    const sorted = [...rows].sort((a, b) => order.reduce((by, key) => by || a[key] - b[key], 0) || 0);
    const cell = (value) => (/[",\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
    const lines = [file.columns, ...sorted.map((row) => file.columns.map((name) => row[name]))];
    const text = lines.map((line) => line.map(cell).join(",") + "\n").join("");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    link.download = file.name;
    link.click();
    saved = rows;
    refresh();
  }

  const nearest = (items, distance) =>
    items.reduce((best, item) => (best && distance(best) <= distance(item) ? best : item), null);

  // Between the figure's values and the window's pixels.
  function scales(chart) {
    const box = chart.querySelector(".nsewdrag").getBoundingClientRect();
    const scale = ({ type, range: [low, high] }, start, end) => {
      const [to, from] = type === "log" ? [Math.log10, (v) => 10 ** v] : [Number, Number];
      return {
        pixel: (value) => start + ((to(value) - low) / (high - low)) * (end - start),
        value: (pixel) => from(low + ((pixel - start) / (end - start)) * (high - low)),
      };
    };
    const { xaxis, yaxis } = chart.layout;
    return [scale(xaxis, box.left, box.right), scale(yaxis, box.bottom, box.top)];
  }

  async function edit(chart) {
    const figure = chart.closest("figure");
    const setup = JSON.parse(figure.querySelector("script.pick-chart").textContent);
    const { slots, ridges, where } = setup;
    const [x, y, error] = setup.axes;
    const tool = () => figure.querySelector(".tools :checked").value;
    const modeBox = figure.querySelector(".tools select");
    const mode = () => (modeBox ? { mode: Number(modeBox.value) } : {});
    const matches = (row, values) => Object.entries(values).every(([key, v]) => row[key] === v);
    const own = () => rows.filter((row) => matches(row, where));
    const round = (value) => Number(value.toFixed(3));
    const pick = (slot, value, sigma) =>
      ({ ...slot, [y]: round(value), [error]: round(sigma), ...mode() });
    const rival = (row, other) => matches(row, { ...where, [x]: other[x], ...mode() });
    const put = (added, gone = () => false) =>
      commit([...rows.filter((row) => !gone(row) && !added.some((one) => rival(row, one))), ...added]);

    function act(from, to) {
      const [across, down] = scales(chart);
      const away = (a, b) => Math.hypot(across.pixel(a) - to.clientX, down.pixel(b) - to.clientY);
      const dragged = Math.hypot(to.clientX - from.clientX, to.clientY - from.clientY) > 6;
      const between = (pixel, key) => (pixel - from[key]) * (pixel - to[key]) <= 0;
      const boxed = (row) =>
        between(across.pixel(row[x]), "clientX") && between(down.pixel(row[y]), "clientY");
      const close = own().filter((row) => away(row[x], row[y]) < REACH);
      const clicked = nearest(close, (row) => away(row[x], row[y]));
      const chosen = own().filter((row) => (dragged ? boxed(row) : row === clicked));
      const isChosen = (row) => chosen.includes(row);
      if (tool() === "drop") put([], isChosen);
      else if (tool() === "mode") put(chosen.map((row) => ({ ...row, ...mode() })), isChosen);
      else if (dragged) return;
      else if (tool() === "move") {
        const slot = nearest(slots, (one) => Math.abs(across.pixel(one[x]) - to.clientX));
        const value = down.value(to.clientY);
        const least = setup.least_error[0] + setup.least_error[1] * value;
        const before = rows.find((row) => rival(row, slot));
        if (value > 0) put([pick(slot, value, Math.max(least, before?.[error] ?? 0))]);
      } else {
        const gap = (ridge) => Math.min(...ridge.map(([slot, value]) => away(slots[slot][x], value)));
        const ridge = nearest(ridges.filter((one) => gap(one) < 2 * REACH), gap) ?? [];
        const added = ridge.map(([slot, value, sigma]) => pick(slots[slot], value, sigma));
        // The same ridge under another mode's number would be a second, false curve.
        const same = (row) =>
          added.some((one) => one[x] === row[x] && Math.abs(one[y] - row[y]) < one[error]);
        put(added, (row) => matches(row, where) && same(row));
      }
    }

    const line = (column) => ridges.flatMap((ridge) => [...ridge.map(column), null]);
    await Plotly.addTraces(chart, [
      {
        x: line(([slot]) => slots[slot][x]), y: line(([, value]) => value), name: "Ridges",
        mode: "lines", line: { color: "#CC79A7", width: 1.5 }, hoverinfo: "skip", visible: false,
      },
      { x: [], y: [], name: "Picks", mode: "markers", hovertemplate: "%{x}, %{y}%{text}<extra></extra>" },
    ]);
    const last = chart.data.length - 1;
    editors.push(() => {
      const shown = own();
      const byMode = (list) => shown.map((row) => list[(row.mode ?? 0) % list.length]);
      return Plotly.restyle(chart, {
        x: [shown.map((row) => row[x])],
        y: [shown.map((row) => row[y])],
        text: [shown.map((row) => (modeBox ? `, mode ${row.mode}` : ""))],
        marker: [{ color: byMode(COLOURS), symbol: byMode(SYMBOLS), size: 6 }],
        error_y: [{ array: shown.map((row) => row[error]), thickness: 1, width: 0, color: COLOURS[0] }],
        selectedpoints: [null],
      }, last);
    });
    const choose = () => {
      const dragmode = ["drop", "mode"].includes(tool()) ? "select" : "zoom";
      Plotly.update(chart, { visible: tool() === "follow" }, { dragmode }, last - 1);
    };
    figure.querySelector(".tools").addEventListener("change", choose);
    choose();
    chart.on("plotly_selected", (event) => event?.range && Plotly.relayout(chart, { selections: [] }));
    chart.addEventListener("pointerdown", (from) => {
      if (from.button || tool() === "look" || !from.target.matches(".nsewdrag")) return;
      // After plotly has finished with the same gesture.
      const finish = (to) => to.type === "pointerup" && setTimeout(() => act(from, to));
      const once = new AbortController();
      for (const type of ["pointerup", "pointercancel"])
        window.addEventListener(type, (to) => (once.abort(), finish(to)), { signal: once.signal });
    }, true);
    refresh();
  }

  afterDrawing.push((chart) => chart.closest("figure").querySelector(".tools") && edit(chart));
  document.addEventListener("click", ({ target }) => {
    if (target.matches(".save")) download();
    if (target.matches(".undo")) (rows = history.pop()), refresh();
  });
  window.addEventListener("beforeunload", (event) => rows !== saved && event.preventDefault());
})();
