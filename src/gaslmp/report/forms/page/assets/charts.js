// The three kinds of chart: lines, ranked bars and the heat map.
import { chart, roundAxis, rowAxis, SERIES, seriesKey, withTips } from "./chart.js";
import { colouring, ramp } from "./colour.js";
import {
  choose,
  data,
  firstOf,
  network,
  nodeName,
  placesOf,
  shadingsOf,
  state,
  steps,
  valueAt,
  watch,
  when,
} from "./data.js";
import { byId, clamp, extent, fill, html, note, onResize, range, svg, withUnit, written } from "./dom.js";
import { goTo } from "./map.js";

const ROW_PIXELS = 22;
const whiskersKey = ([lowest, low, middle, high, highest]) => [
  [`${lowest} to ${highest.toLowerCase()}`, "line faint"],
  [`${low} to ${high.toLowerCase()}`, "solid blue"],
  [middle, "tick ink"],
];

const edgeBefore = (edges, value) =>
  clamp(edges.findLastIndex((edge) => edge <= value), 0, edges.length - 2);
const stepAt = (hour) => edgeBefore(steps.hours, hour);
const stepSpan = (step) => steps.hours.slice(step, step + 2);

function timeAxis(width) {
  const room = Math.max(2, (width - 90) / (7 * steps.names[0].length + 24));
  const needed = steps.ticks.length / room;
  const every = [1, 2, 3, 4, 6, 8, 12].find((size) => size >= needed) ?? 24 * Math.ceil(needed / 24);
  const ticks = steps.ticks
    .filter((_, n) => n % every === 0)
    .map((step) => [steps.hours[step], steps.names[step]]);
  return { low: 0, high: steps.hours.at(-1), ticks, title: steps.noun === "day" ? "Day" : "Time" };
}

/** A line breaks at a null. Treads hold each value from one edge to the next. */
function curveMarks({ x, y, box }, curve) {
  const [colour, known] = [SERIES[curve.colour], [...curve.y.keys()].filter((n) => curve.y[n] != null)];
  if (curve.shape === "band") {
    const boxes = known.map((n) => box("", curve.x.slice(n, n + 2), [curve.low[n], curve.y[n]]));
    return svg("g", { class: `band ${colour}`, "shape-rendering": "crispEdges" }, boxes);
  }
  const moves = known.map((n) => {
    const tread = curve.shape === "treads" ? `H${x(curve.x[n + 1])}` : "";
    return `${curve.y[n - 1] == null ? "M" : "L"}${x(curve.x[n])},${y(curve.y[n])}${tread}`;
  });
  const dot = (n) => svg("circle", { class: `solid ${colour}`, cx: x(curve.x[n]), cy: y(curve.y[n]), r: 2.5 });
  const line = svg("path", { class: keyOf(curve), d: moves.join("") });
  return svg("g", {}, line, curve.shape === "dots" && known.map(dot));
}

const keyOf = ({ shape, colour }) =>
  `${{ band: "band", dashed: "line thin" }[shape] ?? "line"} ${SERIES[colour]}`;

function lineChart(own, width) {
  const curves = own.frames[own.frames.length > 1 ? state.step : 0].slice();
  if (own.follows && own.follows === placesOf(state.node)) {
    const y = steps.names.map((_, step) => valueAt(shadingsOf(own.follows)[0], state.node, step));
    curves.push({ ...curves.pop(), y, name: nodeName(state.node) });
  }
  const [label, height] = [`${own.quantity}, ${own.unit}`, own.across ? 300 : 200];
  const values = [own.isFromZero ? 0 : null, ...curves.flatMap(({ y, low }) => [y, low ?? []].flat())];
  const across = own.across
    ? roundAxis(extent(curves.flatMap(({ x }) => x)), width / 130, own.across)
    : timeAxis(width);
  const up = roundAxis(extent(values) ?? [0, 1], height / 45, label);
  const plot = chart({ width, height, label: own.title, across, up, leastMargin: 64 });
  if (!own.across) {
    plot.element.append(plot.box("now", stepSpan(state.step)));
    plot.element.onclick = (event) => choose({ step: stepAt(plot.valuesAt(event)[0]) });
  }
  plot.element.append(...curves.map((curve) => curveMarks(plot, curve)));
  withTips(plot, (at) => {
    const nearest = ({ x }) => x.reduce((best, it, n) => (Math.abs(it - at) < Math.abs(x[best] - at) ? n : best), 0);
    const read = (curve, n = own.across ? nearest(curve) : stepAt(at)) =>
      `${curve.name}: ${withUnit(curve.y[n], own)}${own.across ? ` at ${written(curve.x[n])}` : ""}`;
    const lines = curves.filter(({ shape, x }) => shape !== "band" && x.length).map((curve) => read(curve));
    return [own.across || steps.names[stepAt(at)], ...lines];
  });
  const key = curves[0].name !== own.quantity && seriesKey(curves.map((it) => [it.name, keyOf(it)]));
  return [own.frames.length > 1 && note(`As they are${when()}.`), key, plot.element];
}

function barChart(own, width) {
  const [{ names }, columns] = [own, Object.values(own.values)];
  const up = rowAxis(names, Math.min(44, Math.floor(width / 14)));
  const ends = extent([columns.length > 1 ? null : 0, ...columns.flat()]);
  const across = roundAxis(ends, Math.max(2, width / 190), `${own.quantity}, ${own.unit}`);
  const plot = chart({ width, height: 46 + ROW_PIXELS * names.length, label: own.title, across, up });
  for (const row of names.keys()) {
    const [middle, [low, p5, median, p95, high]] = [names.length - row - 0.5, columns.map((it) => it[row])];
    const box = (kind, ends, depth) =>
      plot.box(`solid ${kind}`, extent(ends), [middle - depth, middle + depth]);
    const place = { x: plot.x(across.low) + 4, y: plot.y(middle) + 4, class: "chosen" };
    if (low == null) plot.element.append(svg("text", place, own.blanks[row]));
    else if (high == null) plot.element.append(box(low < 0 ? "blue" : "orange", [0, low], 0.3));
    else plot.element.append(box("faint", [low, high], 0.06), box("blue", [p5, p95], 0.22), box("ink tick", [median], 0.38));
  }
  withTips(plot, (_, level) => {
    const row = Math.floor(names.length - level);
    const lines = Object.entries(own.values).map(([name, it]) => `${name}: ${withUnit(it[row], own)}`);
    return row in names ? [names[row], ...lines] : [];
  });
  return [columns.length > 1 && seriesKey(whiskersKey(Object.keys(own.values))), plot.element];
}

/** Each step is as wide as it is long. Cells of one colour are one path, which draws quickly. */
function heatCells({ x, y }, rows, price) {
  const [colour, paths] = [colouring(price), new Map()];
  rows.forEach((place, row) => {
    const [top, bottom] = [y(rows.length - row), y(rows.length - row - 1)];
    for (const step of range(0, steps.names.length)) {
      const [fill, [left, right]] = [colour(valueAt(price, place, step)), stepSpan(step).map(x)];
      if (fill) paths.set(fill, `${paths.get(fill) ?? ""}M${left},${top}H${right}V${bottom}H${left}z`);
    }
  });
  const cells = [...paths].map(([fill, d]) => svg("path", { fill, d }));
  return svg("g", { class: "cells inked", "shape-rendering": "crispEdges" }, cells);
}

function heatMap(own, width) {
  const [price] = shadingsOf(own.places);
  const [rows, count] = [own.rows.map((row) => row + firstOf(own.places)), own.rows.length];
  if (!count) return [];
  const up = rowAxis(rows.map((place) => network.nodes[place]), width > 450 ? 22 : 15);
  const height = 46 + count * clamp(400 / count, 12, 40);
  const plot = chart({ width, height, label: own.title, across: timeAxis(width), up });
  if (own.width !== width) Object.assign(own, { width, cells: heatCells(plot, rows, price) });
  plot.element.append(own.cells, plot.box("frame", stepSpan(state.step)));
  plot.element.querySelectorAll("text")[rows.indexOf(state.node)]?.classList.add("chosen");
  const at = (hour, level) => [rows[clamp(Math.floor(count - level), 0, count - 1)], stepAt(hour)];
  plot.element.onclick = (event) => {
    const [place, step] = at(...plot.valuesAt(event));
    choose({ step });
    goTo(place);
  };
  withTips(plot, (hour, level) => {
    const [place, step] = at(hour, level);
    return [`${nodeName(place)}, ${steps.names[step]}`, withUnit(valueAt(price, place, step), price)];
  });
  return [plot.element, ramp(price)];
}

export function startCharts() {
  const holders = data.charts.map((own) => {
    const holder = html("div", { id: own.key });
    const heading = [html("h2", {}, own.title), own.note && note(own.note)];
    byId("cards").append(html("section", { class: "card figure" }, heading, holder));
    return holder;
  });
  data.charts.forEach((own, n) => {
    const make = { lines: lineChart, bars: barChart, heat: heatMap }[own.type];
    const draw = () => fill(holders[n], make(own, holders[n].clientWidth));
    onResize(holders[n], draw);
    if (steps) watch(["step", "node"], draw);
  });
}
