// What the map shows of the chosen step and measure, apart from where the reader has panned to.
import { colouring } from "./colour.js";
import { cell, data, network, rowOf, rowsNow, shown, state, tables } from "./data.js";

/** Those that have a column. A component that is zero everywhere has none. */
export const measures = data.measures.filter((measure) => tables.nodes.columns[measure.key]);

export const arcs = network.arcs.map(([table, element, name, spot]) => ({
  table,
  element,
  name,
  spot,
}));

const ABOUT_PRICE = ["price", "spread_width"];
const greatestFlow = data.widest?.flow;

/** An element's value in the chosen step, if its table has that column. */
export function valueNow(table, key, element) {
  const column = tables[table]?.columns[key];
  return column ? cell(column, rowOf(tables[table], element)) : null;
}

function sceneNodes() {
  const measure = measures[state.measure];
  if (!measure) return network.nodes.map((id) => ({ id, value: null, label: "", shape: "plain" }));
  const [colour, column] = [colouring(measure), tables.nodes.columns[measure.key]];
  return network.nodes.map((id, node) => {
    const value = valueNow("nodes", measure.key, node);
    const isLoose = measure.key === "price" && valueNow("nodes", "range", node);
    const label = value == null ? "" : shown(column, rowOf(tables.nodes, node));
    const moves = ABOUT_PRICE.includes(measure.key) && valueNow("nodes", "moves", node);
    const shape = moves ? "square" : value == null ? "empty" : isLoose ? "diamond" : "dot";
    return { id, value, label, shape, colour: colour(value) };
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
      const share = greatestFlow ? Math.sqrt(Math.min(1, Math.abs(flow) / greatestFlow)) : 0.2;
      return { spot, flow, share, isClosed: valueNow(table, "mode", element) === "closed" };
    }),
    stations: network.stations.map(sceneStation),
    rings: [...binding, ...data.conflicts].filter(Boolean),
  };
}
