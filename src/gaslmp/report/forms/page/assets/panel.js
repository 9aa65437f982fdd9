// The chosen place: what `gaslmp explain` says of it, or else the figures that colour it.
import { isBus, network, nodeName, placesOf, shadingsOf, state, steps, valueAt, watch } from "./data.js";
import { byId, extent, fill, html, withUnit } from "./dom.js";
import { nodeLink } from "./map.js";

const entry = (name, figure, kind) =>
  html("div", { class: `entry ${kind}` }, html("span", {}, name), figure && html("span", { class: "number" }, figure));

/** With a link where it names another place. */
function linked(text, [place, ...others]) {
  if (place === undefined) return text;
  const name = `${isBus(place) ? "bus" : "node"} ${network.nodes[place]}`;
  const at = text.lastIndexOf(name);
  if (at < 0 || place === state.node) return linked(text, others);
  const [before, after] = [text.slice(0, at), text.slice(at + name.length)];
  return [linked(before, others), nodeLink(place, name), linked(after, others)];
}

/** For each part of a price, a bar from the sum before it to the sum with it. */
function waterfall(statements) {
  let level = 0;
  const spans = statements.map(([figure, , style, depth]) => {
    if (style !== "part" || depth) return null;
    return [level, (level += Number(figure.replaceAll(",", "")))];
  });
  const [low, high] = extent([0, ...spans.flat()]);
  const percent = (amount) => `${(100 * amount) / (high - low || 1)}%`;
  return spans.map((span, n) => {
    if (!span) return null;
    const [from, to] = extent(span);
    const style = `margin-left: ${percent(from - low)}; width: ${percent(to - from)}`;
    return html("div", { class: `bar ${n ? (span[1] > span[0] ? "orange" : "blue") : "faint"}`, style });
  });
}

function passage(number) {
  const { texts, passages } = network.explanations;
  const [title, cells] = passages[number];
  const statements = cells.map(([text, figure]) => [figure, ...texts[text]]);
  const bars = waterfall(statements);
  const entries = statements.map(([figure, text, style, depth, places], n) => [
    entry(linked(text, places), figure, `${style} depth-${depth}`),
    bars[n],
  ]);
  return html("section", {}, title && html("h3", {}, title), entries);
}

function explained() {
  const [price, ...passages] = network.explanations.byStep[state.step][state.node];
  return [html("p", { id: "node-price" }, price || "No price"), passages.map(passage)];
}

function drawPanel() {
  const heading = html("h2", {}, nodeName(state.node), steps && `, ${steps.names[state.step]}`);
  const figure = (each) => entry(each.title, withUnit(valueAt(each, state.node), each), "part");
  fill(byId("panel"), heading, network.explanations ? explained() : shadingsOf(placesOf(state.node)).map(figure));
}

export function startPanel() {
  drawPanel();
  watch(["step", "node"], drawPanel);
}
