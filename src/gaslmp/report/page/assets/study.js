// The page of a study. Each table comes ranked, and its first rows are drawn.
import { chart, roundAxis, rowAxis, SERIES, seriesKey, titled, withTips } from "./chart.js";
import { cell, data, tables, withUnit } from "./data.js";
import { byId, extent, fill, html, onResize, range, svg, written } from "./dom.js";
import { startTables } from "./table.js";

const MOST_ROWS = 20;
const ROW_PIXELS = 22;

/** A chart with a row for each of a table's first rows. `marks` draws one, given a way to box it. */
function rankedChart(id, { title, keys, from, which, key, marks }) {
  const [holder, { columns, count }] = [byId(id), tables[id]];
  const [width, rows] = [holder.clientWidth, range(0, Math.min(count, MOST_ROWS))];
  const values = keys.flatMap((name) => rows.map((row) => cell(columns[name], row)));
  const up = rowAxis(
    rows.map((row) => cell(columns.name, row)),
    Math.min(44, Math.floor(width / 14)),
  );
  const across = roundAxis(extent([from, ...values]), Math.max(2, width / 190), title);
  const plot = chart({ width, height: 46 + ROW_PIXELS * rows.length, label: title, across, up });
  for (const row of rows) {
    const middle = rows.length - row - 0.5;
    const box = (kind, ends, depth) =>
      plot.box(`solid ${kind}`, extent(ends), [middle - depth, middle + depth]);
    if (cell(columns[keys[0]], row) == null) {
      const place = { x: plot.x(across.low) + 4, y: plot.y(middle) + 4, class: "chosen" };
      plot.element.append(svg("text", place, cell(columns.status, row)));
    } else plot.element.append(...marks((name) => cell(columns[name], row), box));
  }
  withTips(plot, (_, level) => {
    const row = rows[Math.floor(rows.length - level)];
    if (row == null) return [];
    return [
      cell(columns.name, row),
      ...keys.map((name) => `${columns[name].title}: ${withUnit(columns[name], row)}`),
    ];
  });
  const note =
    count > rows.length &&
    html("p", { class: "note" }, `The ${rows.length} ${which} of ${written(count)}.`);
  fill(holder, note, key && seriesKey(key), plot.element);
}

const bars = (name, which) => (columns) => ({
  title: titled(columns[name]),
  keys: [name],
  from: 0,
  which,
  marks: (value, box) => [box(value(name) < 0 ? "blue" : "orange", [0, value(name)], 0.3)],
});

const spreads = (columns) => ({
  title: titled(columns.median, "Price"),
  keys: ["min", "p5", "median", "p95", "max"],
  which: "widest",
  key: [
    ["Lowest to highest", "line faint"],
    ["5th to 95th percentile", "solid blue"],
    ["Median", "tick ink"],
  ],
  marks: (value, box) => [
    box("faint", [value("min"), value("max")], 0.06),
    box("blue", [value("p5"), value("p95")], 0.22),
    box("ink tick", [value("median")], 0.38),
  ],
});

/** Prices against the value of a sweep. A line breaks where a scenario has no price. */
function sweepChart(holder, { across: values, title, series }) {
  const width = holder.clientWidth;
  const across = roundAxis(extent(values.cells), width / 130, values.title);
  const prices = extent(series.flatMap(({ cells }) => cells)) ?? [0, 1];
  const up = roundAxis(prices, 6, titled(series[0], title));
  const plot = chart({ width, height: 320, label: `${title} by ${values.title}`, across, up });
  series.forEach(({ cells }, n) => {
    const points = cells.map((price, k) => price != null && [plot.x(values.cells[k]), plot.y(price)]);
    const d = points.map((at, k) => (at ? `${points[k - 1] ? "L" : "M"}${at}` : "")).join("");
    const dot = ([cx, cy]) => svg("circle", { class: `solid ${SERIES[n]}`, cx, cy, r: 2.5 });
    plot.element.append(svg("path", { class: `line ${SERIES[n]}`, d }), ...points.filter(Boolean).map(dot));
  });
  withTips(plot, (value) => {
    const away = values.cells.map((own) => Math.abs(own - value));
    const row = away.indexOf(extent(away)[0]);
    return [written(values.cells[row]), ...series.map((one) => `${one.title}: ${withUnit(one, row)}`)];
  });
  fill(holder, seriesKey(series.map((one, n) => [one.title, `line ${SERIES[n]}`])), plot.element);
}

data.curves.forEach((curves, n) => {
  const holder = byId(`curves-${n}`);
  onResize(holder, () => sweepChart(holder, curves));
});

const charts = {
  spread: spreads,
  scenarios: bars("change", "first"),
  binding: bars("rent", "largest"),
};
for (const [id, describe] of Object.entries(charts)) {
  if (tables[id]) onResize(byId(id), () => rankedChart(id, describe(tables[id].columns)));
}
startTables(byId("tables"), Object.values(tables));
