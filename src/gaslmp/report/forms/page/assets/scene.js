// What the map shows of the chosen step and measure, apart from where the reader has panned to.
import { colouring } from "./colour.js";
import { isBus, network, placesOf, state, valueAt } from "./data.js";
import { written } from "./dom.js";

// As the page's data number them.
const [CLOSED, ACTIVE, WIDEST_FLOW] = [1, 2, 1000];

/** The titles of what the places can be coloured by. */
export const measures = [...new Set(network?.shadings.map(({ title }) => title))];

const now = (figures, table, element) => figures[table]?.[state.step][element];
const spotsNow = ({ spots }) =>
  spots.filter(([step]) => step == null || step === state.step).map(([, spot]) => spot);

function sceneNodes(shadings) {
  const colours = shadings.map(colouring);
  return network.nodes.map((id, place) => {
    const n = shadings.findIndex(({ places }) => places === placesOf(place));
    const plain = { id, isBus: isBus(place), value: null, label: "" };
    if (n < 0) return plain;
    const [value, isRanged, moves] = ["cells", "ranged", "moves"].map((key) =>
      valueAt(shadings[n], place, state.step, key),
    );
    const [label, isEmpty] = [value == null ? "" : written(value, shadings[n]), value == null];
    return { ...plain, value, label, isRanged, moves, isEmpty, colour: colours[n](value) };
  });
}

/** One on a pipe's end faces into the pipe, and any other the way that it compresses. */
function sceneStation(spot, element) {
  const isRunning = now(network.modes, "compressors", element) === ACTIVE;
  const isReversed = isRunning && now(network.flows, "compressors", element) < 0;
  return { spot, isRunning, facesBack: spot[2] === 0.5 ? isReversed : spot[2] > 0.5 };
}

export function currentScene() {
  const shadings = network.shadings.filter(({ title }) => title === measures[state.measure]);
  return {
    shadings,
    nodes: sceneNodes(shadings),
    arcs: network.arcs.map(([table, element, spot]) => {
      const flow = now(network.flows, table, element);
      const share = flow == null ? 0.2 : Math.sqrt(Math.abs(flow) / WIDEST_FLOW);
      const isClosed = now(network.modes, table, element) === CLOSED;
      return { spot, flow: flow ?? 0, share, isClosed, isLine: table === "lines" };
    }),
    stations: network.stations.map(sceneStation),
    rings: spotsNow(network.rings),
    crosses: spotsNow(network.crosses),
  };
}
