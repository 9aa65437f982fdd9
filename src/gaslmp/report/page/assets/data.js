// The figures that the page was built with, and what the reader has chosen among them.
import { byId, range, written } from "./dom.js";

export const data = JSON.parse(byId("data").textContent);
export const { network, tables } = data;

/** A column's value in a row: text, a number, or null. */
export const cell = (column, row) =>
  column.texts ? column.texts[column.cells[row]] : column.cells[row];

export function shown(column, row) {
  const value = cell(column, row);
  if (column.texts) return value;
  return value == null ? (column.blank ?? "–") : written(value, column.decimals);
}

export function withUnit(column, row) {
  return cell(column, row) == null ? "none" : `${shown(column, row)} ${column.unit}`.trim();
}

export const state = { step: data.step ?? 0, node: data.node ?? null, measure: 0 };
const watchers = [];

/** Call `react` whenever one of those keys of the state changes. */
export const watch = (keys, react) => watchers.push({ keys, react });

export function choose(changes) {
  Object.assign(state, changes);
  for (const { keys, react } of watchers) if (keys.some((key) => key in changes)) react();
}

/** The rows of the chosen step, or all rows of a table that has no steps. */
export function rowsNow(table) {
  if (!table) return [];
  return table.starts
    ? range(table.starts[state.step], table.starts[state.step + 1])
    : range(0, table.count);
}

/** The row that holds an element in a step. */
export const rowOf = (table, element, step = state.step) => (table.starts?.[step] ?? 0) + element;

/** An order's own price. With a slope, that of its first unit and that of the last it trades. */
export function orderPrice({ columns }, row) {
  const { own_price: first, last_price: last = first } = columns;
  return [...new Set([shown(first, row), shown(last, row)])].join(" to ");
}

// The places on the map are the nodes, and then the buses.
export const isBus = (place) => place >= network.firstBus;
export const placesOf = (place) => (isBus(place) ? "buses" : "nodes");
export const firstOf = (place) => (isBus(place) ? network.firstBus : 0);
export const sideOf = (place) => data.sides[placesOf(place)];

/** The row of `nodes` or `buses` that holds a place in a step. */
export const placeRow = (place, step = state.step) =>
  rowOf(tables[placesOf(place)], place - firstOf(place), step);

export const placeColumn = (key, place) => tables[placesOf(place)]?.columns[key];

export function placeValue(key, place, step = state.step) {
  const column = placeColumn(key, place);
  return column ? cell(column, placeRow(place, step)) : null;
}

/** Such as "Node 3". An id that says what it is stands alone. */
export function nodeName(place) {
  const [id, noun] = [network.nodes[place], isBus(place) ? "Bus" : "Node"];
  return id.toLowerCase().startsWith(noun.toLowerCase()) ? id : `${noun} ${id}`;
}
