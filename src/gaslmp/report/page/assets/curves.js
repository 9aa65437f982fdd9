// The supply and demand curves: all that was offered and bid, and the part that cleared.
import { chart, roundAxis, seriesKey, titled, withTips } from "./chart.js";
import {
  cell,
  orderPrice,
  placesOf,
  rowsNow,
  sideOf,
  state,
  tables,
  watch,
  withUnit,
} from "./data.js";
import { byId, extent, fill, onResize, svg } from "./dom.js";

// The chart runs this far past the quantity that cleared, if the orders do.
const BEYOND = 1.6;

const MOST_NAMED = 3;

const trades = () => sideOf(state.node).trades;

/** A side's orders, each as wide as its value in the column `key`. */
function sized(side, key) {
  const { columns } = trades();
  const orders = rowsNow(trades())
    .filter((row) => cell(columns.side, row) === side)
    .map((row) => ({
      row,
      price: cell(columns.own_price, row),
      slope: cell(columns.slope, row),
      size: cell(columns[key], row) ?? Infinity,
    }))
    .filter(({ price, size }) => size > 0 && price != null);
  const total = orders.reduce((sum, { size }) => sum + size, 0);
  return { orders, total, sense: side === "offer" ? 1 : -1 };
}

/** The corners of a curve up to the quantity `end`, each with the orders that lead to it.
 *  A flat order is a tread. Sloped orders whose prices overlap fill together. */
function corners({ orders, sense }, end) {
  const events = orders
    .flatMap((order) => {
      const [start, size] = [sense * order.price, Math.min(order.size, end)];
      return order.slope
        ? [start, start + order.slope * size].map((level) => ({ order, level }))
        : [{ order, level: start, size }];
    })
    .sort((a, b) => a.level - b.level);
  const [points, filling] = [[], new Set()];
  let [quantity, level, rate] = [0, events[0]?.level, 0];
  function advance(by, to, those) {
    if (quantity >= end) return;
    const share = by ? Math.min(1, (end - quantity) / by) : 1;
    [quantity, level] = [share < 1 ? end : quantity + by, level + share * (to - level)];
    const named = [];
    for (const { row } of those) if (named.push(row) === MOST_NAMED) break;
    points.push({ quantity, price: sense * level, rows: named });
  }
  for (const { order, level: next, size } of events) {
    advance(filling.size ? rate * (next - level) : 0, next, filling);
    if (size) advance(size, next, [order]);
    else if (filling.delete(order)) rate = filling.size ? rate - 1 / order.slope : 0;
    else {
      filling.add(order);
      rate += 1 / order.slope;
    }
  }
  return points;
}

function describeOrders(cleared, quantity) {
  const { columns } = trades();
  const lines = cleared
    .flatMap((points) => points.find((point) => point.quantity > quantity)?.rows ?? [])
    .map((row) => {
      const order = `${cell(columns.side, row)} ${cell(columns.id, row)} at ${orderPrice(trades(), row)}`;
      return `${order}: ${withUnit(columns.quantity, row)}`;
    });
  return quantity >= 0 && lines.length ? ["Cleared", ...lines] : [];
}

function drawCurves() {
  const [holder, { columns }] = [byId("curves"), trades()];
  const [stated, cleared] = ["most", "quantity"].map((key) =>
    ["offer", "bid"].map((side) => sized(side, key)),
  );
  const [traded, asked] = [cleared, stated].map((sides) =>
    Math.max(...sides.map((side) => side.total)),
  );
  const reach =
    Math.min(asked, BEYOND * traded) ||
    extent(rowsNow(trades()).map((row) => cell(columns.most, row)))?.[1];
  const width = holder.clientWidth;
  const across = roundAxis([0, reach || 1], width / 110, titled(columns.quantity));
  const places = tables[placesOf(state.node)];
  const nodal = extent(rowsNow(places).map((row) => cell(places.columns.price, row)));
  const lines = [...stated, ...cleared].map((side) => corners(side, across.high));
  const prices = extent([0, ...(nodal ?? []), ...lines.flat().map((point) => point.price)]);
  const up = roundAxis([prices[0], 1.02 * prices[1]], 6, titled(columns.own_price));
  const plot = chart({ width, height: 300, label: "Supply and demand curves", across, up });
  if (nodal) plot.element.append(plot.box("band faint", [0, across.high], nodal));
  const kinds = ["thin blue", "thin orange", "blue", "orange"];
  lines.forEach((line, n) => {
    const d = line.map((at, k) => `${k ? "L" : "M"}${plot.x(at.quantity)},${plot.y(at.price)}`);
    plot.element.append(svg("path", { class: `line ${kinds[n]}`, d: d.join("") }));
  });
  withTips(plot, (quantity) => describeOrders(lines.slice(2), quantity));
  const key = seriesKey([
    ["Sold", "line blue"],
    ["Offered", "thin blue"],
    ["Bought", "line orange"],
    ["Bid", "thin orange"],
    ["Range of prices on the network", "band faint"],
  ]);
  fill(holder, key, plot.element);
}

export function startCurves() {
  onResize(byId("curves"), drawCurves);
  watch(["step", "node"], drawCurves);
}
