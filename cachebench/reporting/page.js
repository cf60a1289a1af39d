"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const looks = new Map(DATA.looks.map((look) => [look.solver, look]));
const boxes = all("#solvers input");
const picker = document.getElementById("instance");
const instanceSections = all("section[data-instance]");

// Plotly reads tags in labels.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const chosenSolvers = () => new Set(boxes.filter((b) => b.checked).map((b) => DATA.looks[b.value].solver));

function traces(chart, series) {
  if (chart.kind === "shares") {
    const storage = series.map((s) => s.x[0]);
    return ["storage", "fetch"].map((name, i) => ({
      type: "bar", orientation: "h", name, marker: { color: DATA.parts[i] },
      x: series.map((s) => s.x[i]), y: series.map((_, row) => row),
      base: storage.map((cost) => i * Math.max(0, cost)),
      customdata: series.map((s) => s.x[i]), hovertemplate: "%{customdata:.6g}",
    }));
  }
  return series.map((s, row) => {
    const look = looks.get(s.solver);
    const trace = {
      type: "scatter", name: plain(s.solver), x: s.x, y: s.y,
      mode: s.x.length > 1 ? "lines" : "markers",
      line: { color: look.colour, dash: look.dash, width: 1.8, shape: chart.kind === "steps" ? "hv" : "linear" },
      marker: { color: look.colour, symbol: look.marker + (s.hollow ? "-open" : ""), size: 9 },
    };
    if (chart.kind !== "intervals") return trace;
    const [low, mean, high] = s.x;
    const error_x = { array: [high - mean], arrayminus: [mean - low], color: look.colour, width: 3 };
    return { ...trace, mode: "markers", x: [mean], y: [row], error_x, hoverinfo: "x+name" };
  });
}

function draw(element) {
  const chart = DATA.charts[element.dataset.name];
  const chosen = chosenSolvers();
  const series = chart.series.filter((s) => chosen.has(s.solver));
  const byRow = chart.kind === "intervals" || chart.kind === "shares";
  const rows = {
    tickvals: series.map((_, row) => row), ticktext: series.map((s) => plain(s.solver)),
    range: [series.length - 0.4, -0.6], zeroline: false,
  };
  const limit = { type: "line", xref: "paper", x0: 0, x1: 1, y0: chart.limit, y1: chart.limit, layer: "below", line: { color: "#bbb", width: 5 } };
  const layout = {
    height: byRow ? 90 + 22 * Math.max(series.length, 3) : Math.max(340, 80 + 20 * series.length),
    margin: { t: 24, r: 10, b: 45, l: 60 }, barmode: "overlay", hovermode: "closest",
    hoverlabel: { namelength: -1 }, showlegend: chart.kind !== "intervals", legend: { font: { size: 11 } },
    xaxis: { title: { text: chart.x_label }, type: chart.log_x ? "log" : "linear", rangemode: byRow ? "tozero" : "normal", minorloglabels: "complete", dtick: chart.kind === "points" ? "D2" : undefined, automargin: true },
    yaxis: { title: { text: chart.y_label }, automargin: true, ...(byRow ? rows : {}) },
    shapes: chart.limit === null ? [] : [limit],
  };
  Plotly.react(element, traces(chart, series), layout, { responsive: true, displaylogo: false, showSendToCloud: false });
}

// A long report has many charts, so each is drawn as it comes near the screen.
const watcher = new IntersectionObserver((seen) => {
  for (const { target, isIntersecting } of seen) {
    if (!isIntersecting) continue;
    watcher.unobserve(target);
    draw(target);
  }
}, { rootMargin: "1500px" });

function filter() {
  const chosen = chosenSolvers();
  const section = instanceSections[picker.value - 1];
  for (const overall of all("section.overall")) overall.hidden = Boolean(section);
  for (const other of instanceSections) other.hidden = Boolean(section) && other !== section;
  for (const figure of all("figure.detail")) figure.hidden = !section;
  for (const table of all("table")) {
    const names = all("th", table).map((cell) => cell.textContent);
    const [solver, instance] = [names.indexOf("solver"), names.indexOf("instance")];
    for (const row of table.tBodies[0].rows) {
      row.hidden = (solver >= 0 && !chosen.has(row.cells[solver].textContent))
        || (instance >= 0 && Boolean(section) && row.cells[instance].textContent !== section.dataset.instance);
    }
  }
  watcher.disconnect();
  for (const element of all(".chart")) watcher.observe(element);
}

function sortBy(header) {
  const table = header.closest("table");
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of all("th", table)) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[header.cellIndex].textContent;
  const value = (row) => parseFloat(text(row).replace(/[,<]/g, ""));
  const order = header.classList.contains("number")
    ? (a, b) => value(a) - value(b)
    : (a, b) => text(a).localeCompare(text(b), undefined, { numeric: true });
  const rows = [...table.tBodies[0].rows];
  // Empty cells go last in either direction.
  rows.sort((a, b) => (!text(a) || !text(b) ? !text(a) - !text(b) : sign * order(a, b)));
  table.tBodies[0].append(...rows);
}

for (const header of all("th")) header.addEventListener("click", () => sortBy(header));
for (const control of [picker, ...boxes]) control.addEventListener("change", filter);
for (const [id, count] of [["all", Infinity], ["best", 5], ["none", 0]]) {
  document.getElementById(id).addEventListener("click", () => {
    boxes.forEach((box, place) => { box.checked = place < count; });
    filter();
  });
}
filter();
