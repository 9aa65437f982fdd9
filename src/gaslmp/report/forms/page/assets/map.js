// The map: drawing it when anything changes, and picking and finding nodes on it.
import { choose, network, nodeName, state, watch } from "./data.js";
import { byId, fill, html, isOnPaper, onResize, tip } from "./dom.js";
import { drawLegend } from "./legend.js";
import { drawMap } from "./painter.js";
import { currentScene, measures } from "./scene.js";
import { placeNamed } from "./search.js";
import { followKeys, followPointers, Viewport } from "./viewport.js";

const REACH_PIXELS = 8;
// A node that was asked for is shown with about this many others round it.
const NEIGHBOURHOOD = 40;

let view, scene, drawn, isDue;

function redraw() {
  isDue = false;
  // Paper gets the whole network, wherever the reader has panned to.
  const shown = isOnPaper() ? new Viewport(view.canvas, network.points) : view;
  shown.measure();
  drawn = drawMap(shown, scene, state.node);
}

function redrawSoon() {
  if (!isDue) requestAnimationFrame(redraw);
  isDue = true;
}

function restage() {
  scene = currentScene();
  byId("measure").selectedIndex = state.measure;
  drawLegend(scene);
  redrawSoon();
}

function nodeAt([x, y]) {
  const distances = drawn.places.map((place) => Math.hypot(place[0] - x, place[1] - y));
  const nearest = distances.reduce(
    (best, distance, node) => (distance < distances[best] ? node : best),
    0,
  );
  return distances[nearest] <= drawn.radius + REACH_PIXELS ? nearest : null;
}

function hover(event, at) {
  const node = at && nodeAt(at);
  view.canvas.classList.toggle("over-node", node != null);
  const isShown = node != null && event.pointerType !== "touch";
  tip(event, isShown ? [nodeName(node), scene.nodes[node].label].filter(Boolean) : []);
}

/** Choose a node, and in a large network move close enough to see it. */
export function goTo(node) {
  const [x, y] = network.points[node];
  const distances = network.points.map((point) => Math.hypot(point[0] - x, point[1] - y));
  if (distances.length > 4 * NEIGHBOURHOOD) {
    const reach = distances.sort((a, b) => a - b)[NEIGHBOURHOOD];
    view.show([x, y], Math.max(1, Math.min(view.width, view.height) / (2 * reach * view.fitted)));
  } else if (!view.contains(view.place(node))) view.show([x, y], view.zoom);
  choose({ node });
}

/** A link that goes to a node. */
export function nodeLink(node, text) {
  const onclick = () => {
    goTo(node);
    view.canvas.focus({ preventScroll: true });
    view.canvas.scrollIntoView({ block: "nearest" });
    return false;
  };
  return Object.assign(html("a", { href: "#map" }, text), { onclick });
}

/** The next node from the highest value down, or with -1 the one before. */
function stepThrough(direction) {
  const values = scene.nodes.map((node) => node.value ?? -Number.MAX_VALUE);
  const order = [...values.keys()].sort((a, b) => values[b] - values[a]);
  goTo(order.at((order.indexOf(state.node) + direction) % order.length));
}

function search(event) {
  event.preventDefault();
  const input = byId("search");
  const place = input.value.trim() ? placeNamed(input.value.trim()) : state.node;
  if (place != null) return goTo(place);
  input.setCustomValidity("Nothing in this network has that name.");
  input.reportValidity();
}

function startControls() {
  fill(
    byId("measure"),
    measures.map((title) => html("option", {}, title)),
  );
  byId("measure-label").hidden = !measures.length;
  byId("measure").onchange = (event) => choose({ measure: event.target.selectedIndex });
  fill(
    byId("node-ids"),
    network.nodes.map((id) => html("option", { value: id })),
  );
  byId("find").onsubmit = search;
  byId("search").oninput = (event) => {
    event.target.setCustomValidity("");
    const isFromList = !event.inputType || event.inputType === "insertReplacementText";
    if (isFromList) search(event);
  };
  byId("zoom-in").onclick = () => view.zoomBy(1.6);
  byId("zoom-out").onclick = () => view.zoomBy(1 / 1.6);
  byId("zoom-fit").onclick = () => view.fit();
}

export function startMap() {
  view = new Viewport(byId("map"), network.points, redrawSoon);
  startControls();
  restage();
  onResize(view.canvas, redraw);
  const onTap = (at) => choose({ node: nodeAt(at) ?? state.node });
  followPointers(view, { onTap, onHover: hover });
  followKeys(view, { n: () => stepThrough(1), p: () => stepThrough(-1) });
  watch(["step", "measure"], restage);
  watch(["node"], redrawSoon);
}
