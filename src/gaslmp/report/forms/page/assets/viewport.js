// Which part of the network the map shows, and the gestures and keys that change it.
import { clamp, extent } from "./dom.js";

const MOST_ZOOM = 2000;
const DRAG_PIXELS = 4;
const KEY_PIXELS = 60;

export class Viewport {
  constructor(canvas, points, onChange) {
    Object.assign(this, { canvas, points, onChange });
    this.span = [0, 1].map((axis) => extent(points.map((point) => point[axis]))[1]);
    this.zoom = 1;
    this.centre = this.span.map((side) => side / 2);
  }

  /** Read the canvas's size again. */
  measure() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const margin = this.points.length > 12 ? 30 : 60;
    const room = [width - 2 * margin - (width > 500 ? 60 : 0), height - 2 * margin];
    const fitted = Math.min(room[0] / this.span[0], room[1] / this.span[1], Math.max(...room));
    Object.assign(this, { width, height, fitted });
  }

  get scale() {
    return this.fitted * this.zoom;
  }

  /** A node's place in pixels. */
  place(node) {
    const [x, y] = this.points[node];
    return [
      this.width / 2 + (x - this.centre[0]) * this.scale,
      this.height / 2 - (y - this.centre[1]) * this.scale,
    ];
  }

  contains([x, y], margin = 0) {
    return x >= -margin && y >= -margin && x <= this.width + margin && y <= this.height + margin;
  }

  show(centre, zoom) {
    this.centre = centre.map((value, axis) => clamp(value, -0.2, this.span[axis] + 0.2));
    this.zoom = zoom;
    this.onChange();
  }

  fit() {
    this.show(
      this.span.map((side) => side / 2),
      1,
    );
  }

  pan(right, down) {
    this.show([this.centre[0] - right / this.scale, this.centre[1] + down / this.scale], this.zoom);
  }

  /** The point at those pixels stays where it is. */
  zoomBy(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const zoom = clamp(this.zoom * factor, 0.7, MOST_ZOOM);
    const shift = (1 - this.zoom / zoom) / this.scale;
    const [across, up] = [x - this.width / 2, this.height / 2 - y];
    this.show([this.centre[0] + across * shift, this.centre[1] + up * shift], zoom);
  }
}

/** Dragging pans and pinching zooms. A press that does not move is a tap. */
export function followPointers(view, { onTap, onHover }) {
  const { canvas } = view;
  const pressed = new Map();
  let travelled = 0;
  const at = (event) => [event.offsetX, event.offsetY];
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

  canvas.addEventListener("pointerdown", (event) => {
    travelled = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, at(event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [pressed.get(event.pointerId), at(event)];
    onHover(event, before ? null : now);
    if (!before) return;
    pressed.set(event.pointerId, now);
    travelled += apart(before, now);
    const other = [...pressed.values()].find((point) => point !== now);
    if (other) view.zoomBy(apart(now, other) / (apart(before, other) || 1), other);
    else view.pan(now[0] - before[0], now[1] - before[1]);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelled < DRAG_PIXELS) onTap(at(event));
  });
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", (event) => onHover(event, null));
  canvas.addEventListener("dblclick", (event) => view.zoomBy(2, at(event)));
  canvas.addEventListener("wheel", (event) => zoomByWheel(view, event), { passive: false });
}

/** Until the map is chosen, the wheel scrolls the page. */
function zoomByWheel(view, event) {
  if (document.activeElement !== view.canvas && !event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
  view.zoomBy(Math.exp(-clamp(pixels, -150, 150) / 400), [event.offsetX, event.offsetY]);
}

export function followKeys(view, more) {
  const actions = {
    arrowleft: () => view.pan(KEY_PIXELS, 0),
    arrowright: () => view.pan(-KEY_PIXELS, 0),
    arrowup: () => view.pan(0, KEY_PIXELS),
    arrowdown: () => view.pan(0, -KEY_PIXELS),
    "+": () => view.zoomBy(1.5),
    "=": () => view.zoomBy(1.5),
    "-": () => view.zoomBy(1 / 1.5),
    0: () => view.fit(),
    ...more,
  };
  view.canvas.addEventListener("keydown", (event) => {
    const action = actions[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
