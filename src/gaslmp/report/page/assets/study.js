// The page of a study. Each table comes ranked, and its first rows are drawn.
import { chart, roundAxis, rowAxis, seriesKey, titled, withTips } from "./chart.js";
import { cell, tables, withUnit } from "./data.js";
import { byId, extent, fill, html, onResize, range, written } from "./dom.js";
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
    plot.element.append(...marks((name) => cell(columns[name], row), box));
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

const charts = {
  spread: spreads,
  scenarios: bars("change", "lowest"),
  binding: bars("rent", "largest"),
};
for (const [id, describe] of Object.entries(charts)) {
  if (tables[id]) onResize(byId(id), () => rankedChart(id, describe(tables[id].columns)));
}
startTables(byId("tables"), Object.values(tables));
