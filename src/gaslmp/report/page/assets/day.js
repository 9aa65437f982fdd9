// An intraday market through time: the slider, the curves and the heat map.
import {
  chart,
  roundAxis,
  rowAxis,
  SERIES,
  seriesKey,
  staircase,
  titled,
  withTips,
} from "./chart.js";
import { colouring, ramp } from "./colour.js";
import {
  choose,
  data,
  firstOf,
  network,
  nodeName,
  placeColumn,
  placeRow,
  placesOf,
  placeValue,
  sideOf,
  state,
  tables,
  watch,
  withUnit,
} from "./data.js";
import { byId, clamp, extent, fill, html, onResize, range, svg } from "./dom.js";
import { goTo } from "./map.js";
import { measures } from "./scene.js";

const { day } = data;
const PLAY_MILLISECONDS = 450;
const heatImages = {};

const stepAt = (hour) =>
  clamp(
    day.hours.findLastIndex((start) => start <= hour),
    0,
    day.times.length - 1,
  );
const stepSpan = (step) => day.hours.slice(step, step + 2);
const priceAt = (place, step) => placeValue("price", place, step);
const heated = () => sideOf(state.node).heated.map((row) => row + firstOf(state.node));
const priceScale = () => measures[0].scales.find(({ table }) => table === placesOf(state.node));

function timeAxis(width) {
  const room = Math.max(2, (width - 90) / (7 * day.times[0].length + 24));
  const needed = day.ticks.length / room;
  const every =
    [1, 2, 3, 4, 6, 8, 12].find((size) => size >= needed) ?? 24 * Math.ceil(needed / 24);
  const ticks = day.ticks
    .filter((_, n) => n % every === 0)
    .map((step) => [day.hours[step], day.times[step]]);
  return { low: 0, high: day.hours.at(-1), ticks, title: day.unit === "day" ? "Day" : "Time" };
}

/** A chart against time, on which the chosen step is shaded and a click chooses another. */
function timeChart(holder, height, title, values, describe) {
  const width = holder.clientWidth;
  const up = roundAxis(extent(values) ?? [0, 1], height / 45, title);
  const plot = chart({
    width,
    height,
    label: `${title}, by time`,
    across: timeAxis(width),
    up,
    leastMargin: 84,
  });
  plot.element.append(plot.box("now", stepSpan(state.step)));
  plot.element.classList.add("clickable");
  plot.element.onclick = (event) => choose({ step: stepAt(plot.valuesAt(event)[0]) });
  withTips(plot, (hour) => [day.times[stepAt(hour)], ...describe(stepAt(hour))]);
  return plot;
}

function drawPriceCurves() {
  const [holder, price] = [byId("price-curves"), placeColumn("price", state.node)];
  const { starts } = tables[placesOf(state.node)];
  const bands = day.times.map((_, step) =>
    extent(price.cells.slice(starts[step], starts[step + 1])),
  );
  const describe = (step) => [
    `${nodeName(state.node)}: ${withUnit(price, placeRow(state.node, step))}`,
  ];
  const plot = timeChart(holder, 240, titled(price), bands.flat(), describe);
  const boxes = bands.map((band, step) => band && plot.box("", stepSpan(step), band));
  plot.element.append(
    svg("g", { class: "band faint", "shape-rendering": "crispEdges" }, boxes),
    staircase(
      plot,
      "ink",
      day.hours,
      day.times.map((_, step) => priceAt(state.node, step)),
    ),
  );
  fill(
    holder,
    seriesKey([
      [nodeName(state.node), "line ink"],
      [`Range of all ${placesOf(state.node)}`, "band faint"],
    ]),
    plot.element,
  );
}

/** A level holds at the end of its step, and a rate during it. */
function drawChart({ key, quantity, isLevel, series }) {
  const describe = (step) => series.map((column) => `${column.title}: ${withUnit(column, step)}`);
  const values = series.flatMap((column) => column.cells);
  const plot = timeChart(byId(key), 170, titled(series[0], quantity), values, describe);
  series.forEach(({ cells }, n) => {
    const points = cells.map((level, step) => [plot.x(day.hours[step + 1]), plot.y(level)]);
    plot.element.append(
      isLevel
        ? svg("polyline", { class: `line ${SERIES[n]}`, points: points.join(" ") })
        : staircase(plot, SERIES[n], day.hours, cells),
    );
  });
  const names = series.map(({ title }, n) => [title, `line ${SERIES[n]}`]);
  fill(byId(key), series[0].title !== quantity && seriesKey(names), plot.element);
}

/** One pixel for each cell, which the chart stretches. */
function heatImage(rows, measure) {
  const canvas = html("canvas", { width: day.times.length, height: rows.length });
  const [context, colour] = [canvas.getContext("2d"), colouring(measure)];
  rows.forEach((node, row) => {
    for (const step of range(0, day.times.length)) {
      context.fillStyle = colour(priceAt(node, step)) ?? "white";
      context.fillRect(step, row, 1, 1);
    }
  });
  return canvas.toDataURL();
}

function drawHeatMap() {
  const [rows, places, price] = [heated(), placesOf(state.node), placeColumn("price", state.node)];
  const [holder, count] = [byId("heat-map"), rows.length];
  if (!count) return fill(holder);
  const image = (heatImages[places] ??= heatImage(rows, priceScale()));
  const width = holder.clientWidth;
  const up = rowAxis(
    rows.map((node) => network.nodes[node]),
    width > 450 ? 22 : 15,
  );
  const height = 46 + count * clamp((day.charts.length > 2 ? 400 : 620) / count, 12, 100);
  const plot = chart({
    width,
    height,
    label: "Price by node and step",
    across: timeAxis(width),
    up,
  });
  const nodeAtHeight = (level) => rows[clamp(Math.floor(count - level), 0, count - 1)];
  // The last step may be shorter than the others, so the image runs past a window cut to size.
  const [left, top, stride] = [plot.x(0), plot.y(count), plot.x(day.hours[1]) - plot.x(0)];
  const size = { height: plot.y(0) - top, preserveAspectRatio: "none" };
  const cells = svg("image", {
    href: image,
    ...size,
    width: stride * day.times.length,
    style: "image-rendering: pixelated",
  });
  plot.element.append(
    svg("svg", { x: left, y: top, width: plot.x(day.hours.at(-1)) - left, ...size }, cells),
  );
  plot.element.append(plot.box("frame", stepSpan(state.step)));
  plot.element.querySelectorAll("text")[rows.indexOf(state.node)]?.classList.add("chosen");
  plot.element.classList.add("clickable");
  plot.element.onclick = (event) => {
    const [hour, level] = plot.valuesAt(event);
    choose({ step: stepAt(hour) });
    goTo(nodeAtHeight(level));
  };
  withTips(plot, (hour, level) => {
    const [node, step] = [nodeAtHeight(level), stepAt(hour)];
    return [
      `${nodeName(node)}, ${day.times[step]}`,
      withUnit(price, placeRow(node, step)),
    ];
  });
  const all = tables[places].starts[1];
  const which = count < all ? `${count} of ${all} ${places}, spread evenly` : `All ${places},`;
  const note = html("p", { class: "note" }, `${which} from the highest peak price to the lowest.`);
  fill(holder, note, plot.element, ramp(priceScale(), price));
}

function startClock() {
  const [slider, play] = [byId("step"), byId("play")];
  let timer = null;
  const showTime = () => {
    slider.value = state.step;
    byId("time").value = slider.ariaValueText = day.times[state.step];
  };
  slider.max = day.times.length - 1;
  slider.oninput = () => choose({ step: slider.valueAsNumber });
  play.onclick = () => {
    const advance = () => choose({ step: (state.step + 1) % day.times.length });
    timer = timer ? clearInterval(timer) : setInterval(advance, PLAY_MILLISECONDS);
    play.textContent = timer ? "Pause" : "Play";
  };
  showTime();
  watch(["step"], showTime);
}

export function startDay() {
  const draw = () => {
    drawPriceCurves();
    day.charts.forEach(drawChart);
    drawHeatMap();
  };
  startClock();
  onResize(byId("price-curves"), draw);
  watch(["step", "node"], draw);
}
