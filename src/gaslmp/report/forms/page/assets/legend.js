// The key to the map. It lists only the marks that the map has.
import { ramp } from "./colour.js";
import { network, when } from "./data.js";
import { byId, fill, html, written } from "./dom.js";
import {
  arrowhead,
  blankContext,
  circle,
  CROSS,
  cross,
  FAINT,
  INK,
  LINE_COLOUR,
  LINK,
  MUTED,
  outline,
  paint,
  TANK,
  tank,
  trapezium,
} from "./marks.js";

const MIDDLE = [12, 10];

function key(text, ...layers) {
  const canvas = html("canvas", { class: "inked", "aria-hidden": true });
  const context = blankContext(canvas, 24, 20);
  for (const [style, trace] of layers) paint(context, style, trace);
  return html("span", {}, canvas, text);
}

function rule(path) {
  path.moveTo(0, 10);
  path.lineTo(24, 10);
}

function flowKey(places, stroke) {
  const [name, widest, unit] = network.widest[places] ?? [];
  if (!widest) return null;
  const arrow = [{ fill: MUTED }, (path) => arrowhead(path, MIDDLE, 5.5, 0)];
  const text = `${name}: widest ${written(Number(widest.toPrecision(4)))} ${unit}`;
  return key(text, [{ stroke, width: 5 }, rule], arrow);
}

function keys({ nodes, arcs, stations, rings, crosses }) {
  const station = (text, style) => key(text, [style, (path) => trapezium(path, MIDDLE, 6, 0)]);
  const shape = (text, marks, style = { fill: MUTED }) =>
    nodes.some((node) => Object.keys(marks).every((mark) => node[mark])) &&
    key(text, [style, (path) => outline(path, MIDDLE, 5, marks)]);
  const ring = [{ stroke: INK, width: 1.5 }, (path) => circle(path, MIDDLE, 8)];
  const idle = network.modes.compressors ? "Idle compressor" : "Compressor";
  return [
    flowKey("nodes", FAINT),
    flowKey("buses", LINE_COLOUR),
    shape("Bus", { isBus: true }),
    network.links.length && key("Gas to a generator, or power to a drive", [LINK, rule]),
    network.storages.length && key("Storage", [TANK, (path) => tank(path, MIDDLE, 6)]),
    stations.some((each) => each.isRunning) && station("Active compressor", { fill: INK }),
    stations.some((each) => !each.isRunning) && station(idle, { stroke: INK }),
    rings.length && key(network.rings.name, ring),
    crosses.length && key(network.crosses.name, [CROSS, (path) => cross(path, MIDDLE, 5)]),
    arcs.some((arc) => arc.isClosed) && key("Closed", [{ stroke: MUTED, dash: [3, 3] }, rule]),
    shape("Price is one of a range", { isRanged: true }),
    shape("Price moves by over 1% in another dispatch", { moves: true }),
    shape("Both of those", { isRanged: true, moves: true }),
    shape("No value", { isEmpty: true }, { stroke: MUTED }),
    network.caption && html("span", {}, network.caption),
  ];
}

export function drawLegend(scene) {
  const ramps = scene.nodes.some((node) => node.value != null) && scene.shadings.map((each) => ramp(each, when()));
  fill(byId("legend"), ramps, html("div", { class: "keys" }, keys(scene)));
}
