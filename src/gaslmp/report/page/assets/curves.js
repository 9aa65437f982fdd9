// The supply and demand curves: all that was offered and bid, and the part that cleared.
import { chart, roundAxis, seriesKey, staircase, titled, withTips } from "./chart.js";
import { cell, rowsNow, shown, tables, watch, withUnit } from "./data.js";
import { byId, extent, fill, onResize } from "./dom.js";

// The chart runs this far past the quantity that cleared, if the orders do.
const BEYOND = 1.6;

/** A side's orders in merit order, each as wide as its value in the column `key`. */
function curve(side, key) {
  const { columns } = tables.orders;
  const price = (row) => cell(columns.own_price, row);
  const size = (row) => cell(columns[key], row) ?? Infinity;
  const rows = rowsNow(tables.orders)
    .filter((row) => cell(columns.side, row) === side && size(row) > 0 && price(row) != null)
    .sort((a, b) => (side === "offer" ? 1 : -1) * (price(a) - price(b)));
  let total = 0;
  return {
    rows,
    prices: rows.map(price),
    edges: [0, ...rows.map((row) => (total += size(row)))],
    total,
  };
}

function cutAt(end, { edges, prices }) {
  const kept = prices.filter((_, n) => edges[n] < end);
  return [edges.map((edge) => Math.min(edge, end)), kept];
}

function describeOrders(cleared, quantity) {
  const { columns } = tables.orders;
  const orders = cleared.map(
    ({ rows, edges }) => rows[edges.findIndex((edge) => edge > quantity) - 1],
  );
  const lines = orders
    .filter((row) => row != null)
    .map((row) => {
      const order = `${cell(columns.side, row)} ${cell(columns.id, row)} at ${shown(columns.own_price, row)}`;
      return `${order}: ${withUnit(columns.quantity, row)}`;
    });
  return lines.length ? ["Cleared", ...lines] : [];
}

function drawCurves() {
  const [holder, { columns }] = [byId("curves"), tables.orders];
  const [stated, cleared] = ["most", "quantity"].map((key) =>
    ["offer", "bid"].map((side) => curve(side, key)),
  );
  const [traded, asked] = [cleared, stated].map((sides) =>
    Math.max(...sides.map((side) => side.total)),
  );
  const reach =
    Math.min(asked, BEYOND * traded) ||
    extent(rowsNow(tables.orders).map((row) => cell(columns.most, row)))?.[1];
  const width = holder.clientWidth;
  const across = roundAxis([0, reach || 1], width / 110, titled(columns.quantity));
  const nodal = extent(rowsNow(tables.nodes).map((row) => cell(tables.nodes.columns.price, row)));
  const lines = [...stated, ...cleared].map((side) => cutAt(across.high, side));
  const prices = extent([0, ...(nodal ?? []), ...lines.flatMap(([, values]) => values)]);
  const up = roundAxis([prices[0], 1.02 * prices[1]], 6, titled(columns.price, "Price"));
  const plot = chart({ width, height: 300, label: "Supply and demand curves", across, up });
  if (nodal) plot.element.append(plot.box("band faint", [0, across.high], nodal));
  const kinds = ["thin blue", "thin orange", "blue", "orange"];
  plot.element.append(...lines.map((line, n) => staircase(plot, kinds[n], ...line)));
  withTips(plot, (quantity) => describeOrders(cleared, quantity));
  const key = seriesKey([
    ["Sold", "line blue"],
    ["Offered", "thin blue"],
    ["Bought", "line orange"],
    ["Bid", "thin orange"],
    ["Range of nodal prices", "band faint"],
  ]);
  fill(holder, key, plot.element);
}

export function startCurves() {
  onResize(byId("curves"), drawCurves);
  watch(["step"], drawCurves);
}
