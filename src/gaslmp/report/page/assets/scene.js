// What the map shows of the chosen step and measure, apart from where the reader has panned to.
import { colouring } from "./colour.js";
import {
  cell,
  data,
  isBus,
  network,
  placeColumn,
  placeRow,
  placesOf,
  placeValue,
  rowOf,
  rowsNow,
  shown,
  state,
  tables,
} from "./data.js";

// A component that is zero everywhere has no column.
const scales = data.measures.filter(({ table, key }) => tables[table].columns[key]);

/** What the places can be coloured by, each with a scale for the networks that have it. */
export const measures = [...new Set(scales.map(({ key }) => key))].map((key) => {
  const own = scales.filter((scale) => scale.key === key);
  return { key, title: tables[own[0].table].columns[key].title, scales: own };
});

export const arcs = network.arcs.map(([table, element, name, spot]) => ({
  table,
  element,
  name,
  spot,
}));

const ABOUT_PRICE = ["price", "spread_width"];
export const widestOf = (places) => data.sides?.[places]?.widest;

/** An element's value in the chosen step, if its table has that column. */
export function valueNow(table, key, element) {
  const column = tables[table]?.columns[key];
  return column ? cell(column, rowOf(tables[table], element)) : null;
}

function sceneNodes() {
  const { key, scales = [] } = measures[state.measure] ?? {};
  const colours = Object.fromEntries(scales.map((scale) => [scale.table, colouring(scale)]));
  return network.nodes.map((id, place) => {
    const [colour, plain] = [colours[placesOf(place)], { id, isBus: isBus(place) }];
    if (!colour) return { ...plain, value: null, label: "", shape: "plain" };
    const value = placeValue(key, place);
    const isLoose = key === "price" && placeValue("range", place);
    const label = value == null ? "" : shown(placeColumn(key, place), placeRow(place));
    const moves = ABOUT_PRICE.includes(key) && placeValue("moves", place);
    const shape = moves ? "square" : value == null ? "empty" : isLoose ? "diamond" : "dot";
    return { ...plain, value, label, shape, colour: colour(value) };
  });
}

/** One on a pipe's end faces into the pipe, and any other the way that it compresses. */
function sceneStation(spot, element) {
  const isRunning = valueNow("compressors", "mode", element) === "active";
  const isReversed = isRunning && valueNow("compressors", "flow", element) < 0;
  return { spot, isRunning, facesBack: spot[2] === 0.5 ? isReversed : spot[2] > 0.5 };
}

export function currentScene() {
  const { limits } = tables;
  const binding = rowsNow(limits).map((row) => cell(limits.columns.spot, row));
  return {
    nodes: sceneNodes(),
    arcs: arcs.map(({ table, element, spot }) => {
      const flow = valueNow(table, "flow", element) ?? 0;
      const greatestFlow = widestOf(placesOf(spot[0]))?.flow;
      const share = greatestFlow ? Math.sqrt(Math.min(1, Math.abs(flow) / greatestFlow)) : 0.2;
      const isClosed = valueNow(table, "mode", element) === "closed";
      return { spot, flow, share, isClosed, isLine: table === "lines" };
    }),
    stations: network.stations.map(sceneStation),
    rings: [...binding, ...data.conflicts].filter(Boolean),
  };
}
