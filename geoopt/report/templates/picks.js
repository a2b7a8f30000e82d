// The page's one table of picks: its history, its copy in the browser, and its file.
const picks = (() => {
  const text = document.querySelector("script.pick-file").textContent;
  const file = JSON.parse(text);
  const key = `geoopt-picks-${file.digest}`;
  const signature = (row) => JSON.stringify(file.columns.map((name) => row[name] ?? null));
  const given = new Map(file.rows.map((row) => [signature(row), row]));
  const [past, undone, listeners] = [[], [], []];
  let [rows, saved, isKept] = [file.rows, file.rows, true];

  const counted = (count, noun = "pick") => `${count} ${noun}${count === 1 ? "" : "s"}`;
  const without = (some, others) => {
    const known = new Set(others.map(signature));
    return some.filter((row) => !known.has(signature(row)));
  };

  // `change` has words for the user, and the rows that came and went.
  function show(words, before = rows) {
    const change = { words, came: without(rows, before), went: without(before, rows) };
    listeners.forEach((listener) => listener(change));
    return change;
  }

  function keep() {
    const edits = { came: without(rows, file.rows), went: without(file.rows, rows).map(signature) };
    try {
      if (!edits.came.length && !edits.went.length) localStorage.removeItem(key);
      else localStorage.setItem(key, JSON.stringify({ ...edits, isSaved: rows === saved }));
    } catch {
      isKept = false;
    }
  }

  function restore() {
    let edits = null;
    try {
      edits = JSON.parse(localStorage.getItem(key));
    } catch {
      isKept = false;
    }
    if (!edits && rows === file.rows) return "";
    const went = new Set(edits?.went);
    past.push({ rows, words: "the edits that this browser had kept" });
    rows = [...file.rows.filter((row) => !went.has(signature(row))), ...(edits?.came ?? [])];
    if (edits?.isSaved) saved = rows;
    return "This browser had kept your edits. Undo goes back to the picks as they came.";
  }

  function commit(changed, words) {
    const before = rows;
    if (changed.length === rows.length && !without(changed, rows).length) return show("Nothing changed.");
    past.push({ rows, words: `this: ${words}` });
    [rows, undone.length] = [changed, 0];
    keep();
    return show(words, before);
  }

  function step(from, to, verb) {
    if (!from.length) return null;
    const [before, last] = [rows, from.pop()];
    to.push({ rows, words: last.words });
    rows = last.rows;
    keep();
    return show(`${verb} ${last.words}`, before);
  }

  function download() {
    const order = [...file.columns.filter((name) => name === "x"), "mode", ...file.columns.slice(0, 2)];
    const sorted = [...rows].sort((a, b) => order.reduce((by, name) => by || a[name] - b[name], 0) || 0);
    const lines = [file.columns, ...sorted.map((row) => file.columns.map((name) => row[name]))];
    saveText(file.name, delimited(lines, ","));
    saved = rows;
    keep();
    show(`Saved ${counted(rows.length)} as ${file.name}.`);
  }

  // As this page saves it, or as a spreadsheet saves it again.
  function parsed(content) {
    const gap = [";", "\t"].find((one) => content.split("\n")[0].includes(one)) ?? ",";
    const cell = new RegExp(`("(?:[^"]|"")*"|[^${gap}\\r\\n]*)(${gap}|\\r\\n?|\\n|$)`, "gy");
    const lines = [[]];
    for (const [, value, end] of content.replace(/^\uFEFF/, "").matchAll(cell)) {
      lines.at(-1).push(value.replace(/^"([^]*)"$/, (_, inner) => inner.replaceAll('""', '"')).trim());
      if (end !== gap) lines.push([]);
    }
    const [header = [], ...body] = lines.filter((line) => line.some(Boolean));
    const missing = file.columns.find((name) => !header.includes(name));
    if (missing) throw Error(`it has no column "${missing}". Load a ${file.name} that was saved from this report`);
    if (!body.length) throw Error("it has no picks");
    const read = (name, line, at) => {
      const value = line[header.indexOf(name)] ?? "";
      if (!file.numbers.includes(name)) return value;
      const number = value ? Number(value.replace(",", ".")) : null;
      if (Number.isFinite(number) || (!value && !file.needed.includes(name))) return number;
      throw Error(`"${name}" is no number in row ${at + 2}. Correct that, and load it again`);
    };
    return body.map((line, at) => Object.fromEntries(file.columns.map((name) => [name, read(name, line, at)])));
  }

  async function load(chosen) {
    try {
      const loaded = parsed(await chosen.text());
      const [came, went] = [without(loaded, rows), without(rows, loaded)];
      commit(loaded, `Loaded ${chosen.name}, which brought ${counted(came.length)} and removed ${went.length}.`);
    } catch (error) {
      show(`${chosen.name} was not loaded: ${error.message}.`);
    }
  }

  const greeting = restore();
  window.addEventListener("storage", (event) => event.key === key && show(restore() && "Edited in another tab."));
  window.addEventListener("beforeunload", (event) => rows !== saved && !isKept && event.preventDefault());
  return {
    counted, without, commit, download, load, show, greeting,
    given: file.rows,
    rows: () => rows,
    isEdited: (row) => !given.has(signature(row)),
    state: () => ({ isSaved: rows === saved, canUndo: past.length > 0, canRedo: undone.length > 0 }),
    undo: () => step(past, undone, "Undid"),
    redo: () => step(undone, past, "Redid"),
    listen: (listener) => listeners.push(listener),
  };
})();
