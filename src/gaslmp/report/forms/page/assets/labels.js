// Nodes' names and values, placed where they cover nothing else. Those with no room are left out.
import { clamp, FAMILY, shortened } from "./dom.js";
import { INK, MUTED } from "./marks.js";

const LINE = 13;
const MOST_LABELLED = 150;
const LONGEST_ID = 22;
// Where a label may stand, the best first: which way from its node, across and down.
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];

const touch = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
const around = ([x, y, reach]) => ({
  x: x - reach,
  y: y - reach,
  width: 2 * reach,
  height: 2 * reach,
});

function boxesBeside([x, y], gap, width, height) {
  return SIDES.map(([across, down]) => {
    const reach = across && down ? 0.75 * gap : gap;
    return {
      x: x + across * reach + ((across - 1) * width) / 2,
      y: y + down * reach + ((down - 1) * height) / 2,
      width,
      height,
      across,
    };
  });
}

/** Points along the lines that meet at each node, which its label had better not cover. */
function lineStubs({ scene, places }) {
  const stubs = places.map(() => []);
  for (const { spot } of scene.arcs) {
    for (const [near, far] of [
      [spot[0], spot[1]],
      [spot[1], spot[0]],
    ]) {
      const [from, to] = [places[near], places[far]];
      const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
      for (const pixels of [20, 32, 46].filter((pixels) => pixels < length)) {
        stubs[near].push(
          around([...from.map((value, axis) => value + ((to[axis] - value) * pixels) / length), 3]),
        );
      }
    }
  }
  return stubs;
}

/** A label beside another node would be read as that node's. */
function belongsTo({ x, y, width, height }, own, places) {
  const toEdge = ([u, v]) => Math.hypot(u - clamp(u, x, x + width), v - clamp(v, y, y + height));
  const toMiddle = ([u, v]) => Math.hypot(u - x - width / 2, v - y - height / 2);
  const isFurther = (other) => toEdge(other) > 1.3 * toEdge(own) && toMiddle(other) > toMiddle(own);
  return places.every((other) => other === own || isFurther(other));
}

function writeLabel(context, box, lines) {
  const x = box.x + (box.width * (1 - box.across)) / 2;
  context.textAlign = ["right", "center", "left"][box.across + 1];
  Object.assign(context, {
    textBaseline: "middle",
    lineJoin: "round",
    lineWidth: 3,
    strokeStyle: "white",
  });
  context.setLineDash([]);
  lines.forEach(({ text, font, fillStyle }, n) => {
    Object.assign(context, { font, fillStyle });
    context.strokeText(text, x, box.y + (n + 0.5) * LINE);
    context.fillText(text, x, box.y + (n + 0.5) * LINE);
  });
}

function linesOf({ id, label }) {
  return [
    { text: shortened(id, LONGEST_ID), font: `11px ${FAMILY}`, fillStyle: label ? MUTED : INK },
    { text: label, font: `600 11px ${FAMILY}`, fillStyle: INK },
  ].filter((line) => line.text);
}

/** `marks` are the circles, as x, y and radius, that labels must keep off. */
export function drawLabels(frame, marks, chosen) {
  const { context, view, scene, places, inView, radius } = frame;
  const hasRoom = inView.length <= MOST_LABELLED;
  const falling = (a, b) => (scene.nodes[b].value ?? 0) - (scene.nodes[a].value ?? 0);
  const others = hasRoom ? inView.filter((node) => node !== chosen).sort(falling) : [];
  const taken = hasRoom ? marks.map(around) : [];
  const rivals = hasRoom ? inView.map((node) => places[node]) : [];
  const ringed = new Set(scene.rings.filter(([start, end]) => start === end).map(([node]) => node));
  const stubs = hasRoom ? lineStubs(frame) : [];
  for (const node of inView.includes(chosen) ? [chosen, ...others] : others) {
    const lines = linesOf(scene.nodes[node]);
    const widths = lines.map(
      ({ text, font }) => Object.assign(context, { font }).measureText(text).width,
    );
    const reach = scene.nodes[node].isBus ? 1.35 * radius : radius;
    const gap = reach + (node === chosen ? 9 : 5 + 2 * ringed.has(node));
    const boxes = boxesBeside(places[node], gap, Math.max(...widths), LINE * lines.length).filter(
      ({ x, y, width, height }) =>
        view.contains([x, y], -4) && view.contains([x + width, y + height], -4),
    );
    const clearOf = (things) => (box) => !things.some((thing) => touch(box, thing));
    const free = boxes.filter(clearOf(taken)).filter((box) => belongsTo(box, places[node], rivals));
    const box = free.find(clearOf(stubs[node] ?? [])) ?? free[0];
    if (!box) continue;
    taken.push({ x: box.x - 4, y: box.y - 3, width: box.width + 8, height: box.height + 6 });
    writeLabel(context, box, lines);
  }
}
