// Making elements, and writing figures. Text only ever enters the page as text.

export const FAMILY = getComputedStyle(document.body).fontFamily;

export const byId = (id) => document.getElementById(id);
export const range = (start, end) => Array.from({ length: end - start }, (_, n) => start + n);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const note = (...words) => html("p", { class: "note" }, words);
export const isOnPaper = () => document.documentElement.classList.contains("paper");

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  return fill(element, children);
}

/** Replace an element's content. Children may be nested in arrays, and empty ones are skipped. */
export function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const formats = new Map();

/** With null decimals, a figure gets as many as it needs. */
export function written(value, { decimals = null, signed = false } = {}) {
  if (!formats.has(decimals)) {
    const digits = Math.min(decimals, 20);
    const fixed = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    const free = { maximumSignificantDigits: 6 };
    formats.set(decimals, new Intl.NumberFormat("en-US", decimals == null ? free : fixed));
  }
  const text = formats.get(decimals).format(value + 0);
  return signed && value > 0 ? `+${text}` : text.replace("-", "−");
}

export const withUnit = (value, style) =>
  value == null ? "none" : `${written(value, style)} ${style.unit}`.trim();

/** In the form in which typed words are compared: of one case and width, and with no spaces. */
export const folded = (text) =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\p{Cf}]/gu, "");

export const counted = (count, noun) => `${written(count, { decimals: 0 })} ${noun}${count === 1 ? "" : "s"}`;

/** Cut in the middle, since ids often differ only at their ends. */
export function shortened(text, most) {
  const half = Math.floor((most - 1) / 2);
  return text.length > most ? `${text.slice(0, half)}…${text.slice(-half)}` : text;
}

/** The least and the greatest, ignoring nulls; null if there are none. */
export function extent(values) {
  const known = values.filter((value) => value != null);
  if (!known.length) return null;
  return [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
}

/** Show lines of text beside the pointer, or with none, hide them. */
export function tip(event, lines = []) {
  const box = byId("tip");
  box.hidden = !lines.length;
  if (box.hidden) return;
  box.textContent = lines.join("\n");
  box.style.left = `${clamp(event.clientX + 14, 0, innerWidth - box.offsetWidth - 20)}px`;
  box.style.top = `${clamp(event.clientY + 14, 0, innerHeight - box.offsetHeight - 4)}px`;
}

export const drawings = [];

/** Call `draw` now, whenever the element's size changes, and for print. */
export function onResize(element, draw) {
  drawings.push(draw);
  const size = () => `${element.clientWidth} ${element.tagName === "CANVAS" && element.clientHeight}`;
  draw();
  let drawnAt = size();
  new ResizeObserver(() => {
    if (size() === drawnAt) return;
    drawnAt = size();
    requestAnimationFrame(draw);
  }).observe(element);
}
