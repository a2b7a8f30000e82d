// Every table can be copied or saved, and every figure saved, as it is now shown.
function saveText(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

// Text that a spreadsheet would run as a formula gets a leading apostrophe.
function delimited(lines, gap) {
  const isNumbers = (text) => /^[-+]?[\d.]+(e[-+]?\d+)?( to -?[\d.]+(e[-+]?\d+)?)?$/.test(text);
  const cell = (value) => {
    const text = String(value ?? "").replace(/^\s*[=+@-][^]*/, (whole) => (isNumbers(whole) ? whole : `'${whole}`));
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return lines.map((line) => line.map(cell).join(gap) + "\n").join("");
}

// The figure without its buttons, or the entries that its legend has switched off.
function picture(chart) {
  const { updatemenus, sliders, selections, ...layout } = chart.layout;
  const data = chart.data.filter((trace) => [undefined, true].includes(trace.visible));
  return { data, layout: { ...layout, width: chart.clientWidth, height: chart.clientHeight } };
}

async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    document.addEventListener("copy", (event) => (event.clipboardData.setData("text/plain", text), event.preventDefault()), { once: true });
    document.execCommand("copy");
  }
}

document.addEventListener("click", async ({ target }) => {
  const [format, figure] = [target.dataset?.save, target.closest?.("figure")];
  if (!format) return;
  const filename = figure.querySelector("h3").textContent.replace(/[^\p{L}\p{N}]+/gu, "-").toLowerCase();
  const lines = [...figure.querySelectorAll("tr")].map((row) => [...row.cells].map((cell) => cell.textContent));
  if (format === "csv") return saveText(`${filename}.csv`, `\uFEFF${delimited(lines, ",")}`);
  if (format === "copy") {
    await copyText(delimited(lines, "\t"));
    target.textContent = "Copied";
    return setTimeout(() => (target.textContent = "Copy"), 1500);
  }
  const chart = figure.querySelector(".chart");
  await draw(chart);
  const shown = picture(chart);
  Plotly.downloadImage(shown, { format, filename, width: shown.layout.width, height: shown.layout.height, scale: format === "png" ? 3 : 1 });
});
