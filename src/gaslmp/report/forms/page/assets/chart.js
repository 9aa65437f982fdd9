// Axes, lines and keys, from which the charts are made.
import { FAMILY, html, range, shortened, svg, tip, written } from "./dom.js";

export const SERIES = ["blue", "orange", "teal", "ink", "purple", "faint"];

/** Round numbers that cover a range, as its ends and its ticks. */
export function roundAxis([low, high], count, title) {
  if (high - low <= 1e-9 * Math.abs(high)) {
    const pad = Math.abs(high) / 10 || 1;
    [low, high] = [low - pad, high + pad];
  }
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((size) => size * power * count >= high - low);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const ticks = range(first, last + 1).map((n) => [n * step, written(n * step, { decimals })]);
  return { low: first * step, high: last * step, ticks, title };
}

/** An axis with a row for each name, the first at the top. */
export function rowAxis(names, longest) {
  const ticks = names.map((name, row) => [names.length - row - 0.5, shortened(name, longest)]);
  return { low: 0, high: names.length, ticks };
}

function roomFor({ ticks, title }) {
  const ruler = Object.assign(html("canvas").getContext("2d"), { font: `600 11px ${FAMILY}` });
  return (title ? 28 : 8) + Math.max(...ticks.map(([, text]) => ruler.measureText(text).width));
}

/** An empty chart, and the functions that place values on it. An axis's ticks are value and text. */
export function chart({ width, height, label, across, up, leastMargin = 0 }) {
  const left = Math.max(leastMargin, roomFor(up));
  const [top, right, bottom] = [
    8,
    width - Math.max(16, 3.5 * across.ticks.at(-1)[1].length),
    height - 38,
  ];
  const x = (value) => left + ((value - across.low) / (across.high - across.low)) * (right - left);
  const y = (value) => bottom - ((value - up.low) / (up.high - up.low)) * (bottom - top);
  const text = (attributes, words) =>
    svg("text", { "text-anchor": "middle", ...attributes }, words);
  const widest = 7 * Math.max(...across.ticks.map(([, words]) => words.length));
  const every = Math.ceil((widest * (across.ticks.length - 1)) / (right - left)) || 1;
  const element = svg(
    "svg",
    { class: "chart", width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    up.ticks.map(([value, words]) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      text({ x: left - 6, y: y(value) + 4, "text-anchor": "end" }, words),
    ]),
    across.ticks.map(([value, words], n) => [
      svg("line", { class: "axis", x1: x(value), x2: x(value), y1: bottom, y2: bottom + 4 }),
      (across.ticks.length - 1 - n) % every === 0 && text({ x: x(value), y: bottom + 16 }, words),
    ]),
    svg("line", { class: "axis", x1: left, x2: right, y1: bottom, y2: bottom }),
    text({ class: "axis-title", x: (left + right) / 2, y: height - 4 }, across.title),
    text(
      { class: "axis-title", transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` },
      up.title,
    ),
  );
  const valuesAt = (event) => {
    const corner = element.getBoundingClientRect();
    return [
      across.low +
        ((event.clientX - corner.left - left) / (right - left)) * (across.high - across.low),
      up.low + ((bottom - event.clientY + corner.top) / (bottom - top)) * (up.high - up.low),
    ];
  };
  const box = (kind, [x0, x1], [y0, y1] = [up.low, up.high]) =>
    svg("rect", {
      class: kind,
      x: x(x0),
      y: y(y1),
      width: Math.max(0.1, x(x1) - x(x0)),
      height: Math.max(2, y(y0) - y(y1)),
    });
  return { element, x, y, box, valuesAt };
}

/** `describe` takes the values under the pointer, and gives the lines of the tip. */
export function withTips({ element, valuesAt }, describe) {
  element.onpointermove = element.onpointerdown = (event) => tip(event, describe(...valuesAt(event)));
  // A finger leaves as it lifts, so its tip stays until the page moves.
  element.onpointerleave = (event) => event.pointerType === "touch" || tip(event);
  onscroll = (event) => tip(event);
}

/** From the name of each series to the classes of its mark. */
export function seriesKey(series) {
  const keys = series.map(([name, kind]) => html("span", {}, html("i", { class: kind }), name));
  return html("div", { class: "series" }, keys);
}
