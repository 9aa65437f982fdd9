// The chosen node: its price as a waterfall, and why it is what it is.
import {
  cell,
  data,
  isBus,
  network,
  nodeName,
  orderPrice,
  placeRow,
  placesOf,
  placeValue,
  rowsNow,
  shown,
  sideOf,
  state,
  tables,
  watch,
  withUnit,
} from "./data.js";
import { byId, extent, fill, html, range, written } from "./dom.js";
import { nodeLink } from "./map.js";
import { arcs, valueNow } from "./scene.js";

const MOST_LISTED = 6;

const entry = (name, figure, kind = "") =>
  html(
    "div",
    { class: `entry ${kind}` },
    html("span", {}, name),
    html("span", { class: "number" }, figure),
  );

function part(title, entries) {
  const rest = entries.length > MOST_LISTED + 1 ? entries.splice(MOST_LISTED) : [];
  const more = rest.length && html("details", {}, html("summary", {}, `${rest.length} more`), rest);
  return entries.length && [html("h3", {}, title), entries, more];
}

function causesOf(row, component, kind) {
  const { columns } = sideOf(state.node).causes;
  const mine = range(columns.row.cells.indexOf(row), columns.row.cells.lastIndexOf(row) + 1);
  return mine
    .filter((cause) => cause >= 0 && cell(columns.component, cause) === component)
    .map((cause) => entry(cell(columns.name, cause), shown(columns.amount, cause), kind));
}

function waterfall(row) {
  const [{ columns }, { components }] = [tables[placesOf(state.node)], sideOf(state.node)];
  const noun = isBus(state.node) ? "bus" : "node";
  let level = 0;
  const steps = ["energy", ...components]
    .filter((key) => key === "energy" || (columns[key] && cell(columns[key], row)))
    .map((key) => ({ key, from: level, to: (level += cell(columns[key], row)) }));
  const [low, high] = extent([0, ...steps.map((step) => step.to)]);
  const percent = (amount) => `${(100 * amount) / (high - low || 1)}%`;
  const bar = ({ key, from, to }) => {
    const isChange = components.includes(key);
    const style = `left: ${percent(Math.min(from, to) - low)}; width: ${percent(Math.abs(to - from))}`;
    return html(
      "div",
      { class: key === "price" ? "fall total" : "fall" },
      html("span", {}, columns[key].title),
      html(
        "span",
        { class: "track" },
        html("i", { class: isChange ? (to > from ? "up" : "down") : null, style }),
      ),
      html(
        "span",
        { class: "number" },
        (isChange && to > from ? "+" : "") + shown(columns[key], row),
      ),
    );
  };
  const reference = cell(columns.reference, row);
  const isReference = reference === network.nodes[state.node];
  const origin = isReference
    ? `this is the reference ${noun}`
    : `the price at the reference, ${noun} ${reference}`;
  const behind = (key) =>
    key === "energy" ? entry(origin, "", "cause") : causesOf(row, key, "cause");
  const rows = [
    steps.map((step) => [bar(step), behind(step.key)]),
    bar({ key: "price", from: 0, to: level }),
  ];
  return [html("h3", {}, "What the price is made of"), html("div", { class: "waterfall" }, rows)];
}

function orderEntry(row) {
  const { columns } = tables.orders;
  const [node, isBid] = [cell(columns.place, row), cell(columns.side, row) === "bid"];
  const name = `${isBid ? "Bid" : "Offer"} ${cell(columns.id, row)} at ${orderPrice(tables.orders, row)}`;
  const where =
    node === state.node
      ? html("span", { class: "note" }, cell(columns.position, row))
      : nodeLink(node);
  return entry(
    [name, ", ", where],
    `${isBid ? "buys" : "sells"} ${withUnit(columns.quantity, row)}`,
  );
}

/** Those in the same part of the network, the nearest in price first. */
function marginalElsewhere(table, where = "place") {
  const [reference, price] = ["reference", "price"].map((key) => placeValue(key, state.node));
  const at = (row) => cell(table.columns[where], row);
  const isNear = (place) =>
    place != null && place !== state.node && placeValue("reference", place) === reference;
  const distance = (row) => Math.abs(placeValue("price", at(row)) - price);
  return rowsNow(table)
    .filter((row) => cell(table.columns.position, row) === "marginal" && isNear(at(row)))
    .sort((a, b) => distance(a) - distance(b));
}

const rowsHere = (table, where = "place") =>
  rowsNow(table).filter((row) => cell(table.columns[where], row) === state.node);

/** With links to its bus and its gas, so that a price can be followed across. */
function generatorEntry(row) {
  const { columns } = tables.generators;
  const [bus, source] = [cell(columns.place, row), cell(columns.source, row)];
  const gas = source != null && [
    ` + ${shown(columns.gas_cost, row)} for gas`,
    source !== state.node && [" from ", nodeLink(source)],
  ];
  return entry(
    [
      [cell(columns.id, row), bus !== state.node && [" at ", nodeLink(bus)]],
      [`, costs ${shown(columns.own_cost, row)}`, gas, ", "],
      html("span", { class: "note" }, cell(columns.position, row)),
    ],
    `makes ${withUnit(columns.quantity, row)}`,
  );
}

function loadEntry(row) {
  const { columns } = tables.loads;
  const [bus, position] = [cell(columns.place, row), cell(columns.position, row)];
  const where = bus === state.node ? html("span", { class: "note" }, position) : nodeLink(bus);
  return entry([cell(columns.id, row), ", ", where], `takes ${withUnit(columns.quantity, row)}`);
}

function traders(isPriced) {
  const { orders, generators, loads } = tables;
  const elsewhere = (table, where) => (isPriced ? marginalElsewhere(table, where) : []);
  const [where, noun] = isBus(state.node) ? ["place", "bus"] : ["source", "node"];
  const generating = [
    part(`Generators at this ${noun}`, rowsHere(generators, where).map(generatorEntry)),
    part("Marginal generators elsewhere", elsewhere(generators, where).map(generatorEntry)),
  ];
  if (isBus(state.node)) {
    const here = part("Loads at this bus", rowsHere(loads).map(loadEntry));
    return [here, generating, part("Marginal loads elsewhere", elsewhere(loads).map(loadEntry))];
  }
  return [
    part("Orders at this node", rowsHere(orders).map(orderEntry)),
    data.traders.map((name) => tradersHere(tables[name])),
    generating,
    part("Marginal orders elsewhere, which set prices", elsewhere(orders).map(orderEntry)),
  ];
}

function tradersHere(table) {
  const { id, flow } = table.columns;
  const entries = rowsHere(table).map((row) => {
    const amount = written(Math.abs(cell(flow, row)), flow.decimals);
    return entry(cell(id, row), `${cell(flow, row) < 0 ? "buys" : "sells"} ${amount} ${flow.unit}`);
  });
  return part(`${id.title} at this node`, entries);
}

function connections() {
  return arcs
    .filter(({ spot }) => spot[0] === state.node || spot[1] === state.node)
    .map(({ table, element, name, spot }) => {
      const leaves = spot[0] === state.node;
      const outflow = valueNow(table, "flow", element) * (leaves ? 1 : -1);
      const { decimals, unit } = tables[table].columns.flow;
      const isClosed = valueNow(table, "mode", element) === "closed";
      const amount = isClosed ? "closed" : `${written(Math.abs(outflow), decimals)} ${unit}`;
      return entry(
        [`${name} ${outflow < 0 ? "from" : "to"} `, nodeLink(spot[leaves ? 1 : 0])],
        amount,
      );
    });
}

function drawPanel() {
  const [{ columns }, row] = [tables[placesOf(state.node)], placeRow(state.node)];
  const isPriced = cell(columns.price, row) != null;
  const [loose, firmness, cutOff, moves] = ["range", "firmness", "cut_off", "moves"].map((key) =>
    placeValue(key, state.node),
  );
  const price = html("b", { id: "node-price" }, isPriced ? shown(columns.price, row) : "No price");
  const pressure =
    placeValue("pressure", state.node) != null && `at ${withUnit(columns.pressure, row)}`;
  fill(
    byId("panel"),
    html("h2", {}, nodeName(state.node), data.day && `, ${data.day.times[state.step]}`),
    html("p", { class: "headline" }, price, isPriced && [` ${columns.price.unit} `, pressure]),
    loose && html("p", { class: "caution" }, `Range: ${loose}`),
    html("p", { class: "note" }, cell(columns.meaning, row)),
    placeValue("price_error", state.node) > 0 &&
      html("p", { class: "note" }, `Off by about ${withUnit(columns.price_error, row)}.`),
    cutOff && html("p", { id: "cut-off", class: "caution" }, cutOff),
    firmness && html("p", { id: "firmness", class: moves ? "caution" : "note" }, firmness),
    isPriced && waterfall(row),
    part("What the scarce pressure is needed for", causesOf(row, "")),
    traders(isPriced),
    part("Flows", connections()),
  );
}

export function startPanel() {
  drawPanel();
  watch(["step", "node"], drawPanel);
}
