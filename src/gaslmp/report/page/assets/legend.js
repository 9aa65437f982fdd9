// The key to the map. It lists only the marks that the map has.
import { ramp } from "./colour.js";
import { data, network, state, tables } from "./data.js";
import { byId, fill, html, written } from "./dom.js";
import {
  arrowhead,
  bar,
  blankContext,
  circle,
  diamond,
  FAINT,
  INK,
  LINE_COLOUR,
  LINK,
  MUTED,
  paint,
  square,
  TANK,
  tank,
  trapezium,
} from "./marks.js";
import { measures, widestOf } from "./scene.js";

const MIDDLE = [12, 10];

function key(text, ...layers) {
  const canvas = html("canvas", { "aria-hidden": true });
  const context = blankContext(canvas, 24, 20);
  for (const [style, trace] of layers) paint(context, style, trace);
  return html("span", {}, canvas, text);
}

function rule(path) {
  path.moveTo(0, 10);
  path.lineTo(24, 10);
}

function flowKey(places, name, stroke) {
  const widest = widestOf(places);
  return (
    widest?.flow &&
    key(
      `${data.flowName ?? name}: widest ${written(Number(widest.flow.toPrecision(4)))} ${widest.unit}`,
      [{ stroke, width: 5 }, rule],
      [{ fill: MUTED }, (path) => arrowhead(path, MIDDLE, 5.5, 0)],
    )
  );
}

function keys(scene) {
  const hasShape = (shape) => scene.nodes.some((node) => node.shape === shape);
  const station = (text, style) => key(text, [style, (path) => trapezium(path, MIDDLE, 6, 0)]);
  const ring = [{ stroke: INK, width: 1.5 }, (path) => circle(path, MIDDLE, 8)];
  const idle = tables.compressors?.columns.mode ? "Idle compressor" : "Compressor";
  const ringName = data.ringName ?? (data.conflicts.length ? "Limit in conflict" : "Binding limit");
  return [
    flowKey("nodes", "Flow", FAINT),
    flowKey("buses", "Power", LINE_COLOUR),
    scene.nodes.some((node) => node.isBus) &&
      key("Bus", [{ fill: MUTED }, (path) => bar(path, MIDDLE, 6)]),
    network.links.length && key("Gas to a generator, or power to a drive", [LINK, rule]),
    network.storages.length && key("Storage", [TANK, (path) => tank(path, MIDDLE, 6)]),
    scene.stations.some((each) => each.isRunning) && station("Active compressor", { fill: INK }),
    scene.stations.some((each) => !each.isRunning) && station(idle, { stroke: INK }),
    scene.rings.length && key(ringName, ring),
    scene.arcs.some((arc) => arc.isClosed) &&
      key("Closed", [{ stroke: MUTED, dash: [3, 3] }, rule]),
    hasShape("diamond") &&
      key("Price is one of a range", [{ fill: MUTED }, (path) => diamond(path, MIDDLE, 5)]),
    hasShape("square") &&
      key("Price moves by over 1% in another dispatch", [
        { fill: MUTED },
        (path) => square(path, MIDDLE, 5),
      ]),
    hasShape("empty") && key("No value", [{ stroke: MUTED }, (path) => circle(path, MIDDLE, 4)]),
    network.caption && html("span", {}, network.caption),
  ];
}

export function drawLegend(scene) {
  const hasValues = scene.nodes.some((node) => node.value != null);
  const scales = hasValues ? measures[state.measure].scales : [];
  const ramps = scales.map((scale) => ramp(scale, tables[scale.table].columns[scale.key]));
  fill(byId("legend"), ramps, html("div", { class: "keys" }, keys(scene)));
}
