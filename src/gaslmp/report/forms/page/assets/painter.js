// Drawing a scene. Marks grow as fewer nodes are in view, and details appear once there is room.
import { network } from "./data.js";
import { clamp } from "./dom.js";
import { drawLabels } from "./labels.js";
import {
  arrowhead,
  blankContext,
  BLUE,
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

const LANE_PIXELS = 14;
// With more nodes in view than this, lines take their nodes' colours and dots lose their outlines.
const CROWD = 250;

/** Where a spot is on the screen, its line's direction there, and the curve that the line follows. */
function located([start, end, along, lane], places) {
  const [from, to] = [places[start], places[end]];
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const length = Math.hypot(dx, dy);
  const bow = length && (2 * lane * Math.min(LANE_PIXELS, length / 2)) / length;
  const control = [(from[0] + to[0]) / 2 + bow * dy, (from[1] + to[1]) / 2 - bow * dx];
  const bulge = 2 * along * (1 - along) * bow;
  const at = [from[0] + along * dx + bulge * dy, from[1] + along * dy - bulge * dx];
  return { from, to, control, at, length, lane, angle: Math.atan2(dy, dx) };
}

function traceLine(path, { from, to, control, lane }) {
  path.moveTo(...from);
  if (lane) path.quadraticCurveTo(...control, ...to);
  else path.lineTo(...to);
}

function mayCross(view, [from, to]) {
  const overlaps = (axis, side) =>
    Math.max(from[axis], to[axis]) > -20 && Math.min(from[axis], to[axis]) < side + 20;
  return overlaps(0, view.width) && overlaps(1, view.height);
}

/** Paint items that share a style in one stroke, which is many times faster. */
function paintAlike(context, items, styleOf, trace) {
  const groups = new Map();
  for (const item of items) {
    const style = styleOf(item);
    const key = Object.values(style).join();
    if (!groups.has(key)) groups.set(key, { style, members: [] });
    groups.get(key).members.push(item);
  }
  for (const { style, members } of groups.values()) {
    paint(context, style, (path) => members.forEach((item) => trace(path, item)));
  }
}

function drawArcs({ context, view, scene, places, radius, isCrowded }) {
  const arcs = scene.arcs
    .filter(({ spot }) => mayCross(view, [places[spot[0]], places[spot[1]]]))
    .map((arc) => ({ ...arc, line: located(arc.spot, places) }));
  const widthOf = (arc) => Math.round(2 * (1 + arc.share * clamp(radius, 3.5, 8))) / 2;
  const colourOf = ({ spot, flow, isLine }) =>
    (isCrowded && scene.nodes[spot[flow < 0 ? 0 : 1]].colour) || (isLine ? LINE_COLOUR : FAINT);
  const styleOf = (arc) =>
    arc.isClosed ? { stroke: MUTED, dash: [3, 3] } : { stroke: colourOf(arc), width: widthOf(arc) };
  paintAlike(context, arcs, styleOf, (path, arc) => traceLine(path, arc.line));
  const pointed = arcs.filter(
    ({ flow, line }) => flow && line.length > Math.max(26, 2 * radius + 14),
  );
  paint(context, { fill: MUTED }, (path) => {
    for (const arc of pointed) {
      arrowhead(
        path,
        arc.line.at,
        2.5 + 0.55 * widthOf(arc),
        arc.line.angle + (arc.flow < 0) * Math.PI,
      );
    }
  });
  return pointed.map((arc) => [...arc.line.at, 5]);
}

function drawNodes({ context, scene, places, inView, radius, isCrowded }) {
  const styleOf = (node) => {
    const { colour } = scene.nodes[node];
    if (!colour) return { fill: "white", stroke: isCrowded ? FAINT : MUTED };
    return isCrowded ? { fill: colour } : { fill: colour, stroke: "#1b243066" };
  };
  // The highest values are drawn last, so that a crowd does not hide them.
  const rising = inView
    .slice()
    .sort((a, b) => (scene.nodes[a].value ?? -1e300) - (scene.nodes[b].value ?? -1e300));
  paintAlike(context, rising, styleOf, (path, node) =>
    outline(path, places[node], radius, scene.nodes[node]),
  );
}

function drawStations({ context, scene, places, radius }) {
  return scene.stations.map(({ spot, isRunning, facesBack }) => {
    const { at, angle, length } = located(spot, places);
    // It shrinks to fit between its nodes.
    const size = clamp(length / 2 - radius, 3.5, Math.max(3.5, 0.85 * radius));
    const style = { fill: isRunning ? INK : "white", stroke: isRunning ? "white" : INK };
    paint(context, style, (path) => trapezium(path, at, size, angle + facesBack * Math.PI));
    return [...at, size + 2];
  });
}

/** From gas to a generator's bus, or from a bus to an electric drive. */
function drawLinks({ context, places }) {
  const lines = network.links.map((spot) => located(spot, places));
  paint(context, LINK, (path) => lines.forEach((line) => traceLine(path, line)));
}

/** Each stands at its node's shoulder. */
function drawStorages({ context, places, radius }) {
  const [size, away] = [clamp(0.7 * radius, 3.5, 7), 0.8 * radius + 7];
  const centres = network.storages.map((node) => [places[node][0] - away, places[node][1] - away]);
  paint(context, TANK, (path) => centres.forEach((at) => tank(path, at, size)));
  return centres.map((at) => [...at, size + 1]);
}

function drawRings({ context, scene, places, radius, isCrowded }) {
  const centres = scene.rings.map((spot) => located(spot, places).at);
  const trace = (path) => centres.forEach((at) => circle(path, at, radius + 4.5));
  paint(context, { stroke: INK, width: isCrowded ? 1 : 1.5 }, trace);
  const crossed = scene.crosses.map((spot) => located(spot, places).at);
  paint(context, CROSS, (path) => crossed.forEach((at) => cross(path, at, Math.max(6, radius))));
  return centres.map((at) => [...at, radius + 1]);
}

function drawChosen({ context, scene, places, radius }, node) {
  const size = Math.max(radius, 5);
  paint(context, { fill: `${BLUE}38` }, (path) => circle(path, places[node], size + 10));
  const { colour } = scene.nodes[node];
  const style = { fill: colour ?? "white", stroke: BLUE, width: 2 };
  paint(context, style, (path) => outline(path, places[node], size, scene.nodes[node]));
}

/** Draw the map, and return each node's place on it and the size of its dot. */
export function drawMap(view, scene, chosen) {
  const context = blankContext(view.canvas, view.width, view.height);
  const places = scene.nodes.map((_, node) => view.place(node));
  const inView = [...places.keys()].filter((node) => view.contains(places[node], 10));
  const radius = clamp(
    0.062 * Math.sqrt((view.width * view.height) / (inView.length || 1)),
    1.6,
    11,
  );
  const frame = { context, view, scene, places, inView, radius, isCrowded: inView.length > CROWD };
  drawLinks(frame);
  const arrows = drawArcs(frame);
  drawNodes(frame);
  const taken = [...arrows, ...drawStations(frame), ...drawStorages(frame), ...drawRings(frame)];
  if (chosen != null) drawChosen(frame, chosen);
  drawLabels(frame, taken, chosen);
  return { places, radius };
}
