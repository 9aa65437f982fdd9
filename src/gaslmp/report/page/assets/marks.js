// The shapes on the map. Each adds itself to a path, and the legend draws the same ones.
import { themed } from "./dom.js";

export const INK = themed("ink");
export const MUTED = themed("muted");
export const FAINT = themed("faint");
export const LINE_COLOUR = `${themed("teal")}88`;
export const LINK = { stroke: themed("orange"), width: 1.25, dash: [1.5, 3.5] };
export const TANK = { fill: "#dce9f7", stroke: themed("blue"), width: 1.25 };

export function circle(path, [x, y], radius) {
  path.moveTo(x + radius, y);
  path.arc(x, y, radius, 0, 2 * Math.PI);
}

function polygon(path, [x, y], corners, angle = 0) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  [...corners, corners[0]].forEach(([u, v], n) =>
    path[n ? "lineTo" : "moveTo"](x + u * cos - v * sin, y + u * sin + v * cos),
  );
}

export function diamond(path, at, radius) {
  const r = 1.3 * radius;
  polygon(path, at, [
    [r, 0],
    [0, r],
    [-r, 0],
    [0, -r],
  ]);
}

export function square(path, [x, y], radius) {
  path.rect(x - radius, y - radius, 2 * radius, 2 * radius);
}

/** A busbar. */
export function bar(path, [x, y], radius) {
  path.rect(x - 1.35 * radius, y - 0.55 * radius, 2.7 * radius, 1.1 * radius);
}

export function tank(path, [x, y], size) {
  path.roundRect(x - 0.75 * size, y - size, 1.5 * size, 2 * size, 0.5 * size);
}

/** The engineer's sign for a compressor, which narrows towards its outlet. */
export function trapezium(path, at, size, angle) {
  polygon(
    path,
    at,
    [
      [-size, -size],
      [size, -size / 2],
      [size, size / 2],
      [-size, size],
    ],
    angle,
  );
}

export function arrowhead(path, at, size, angle) {
  polygon(
    path,
    at,
    [
      [size, 0],
      [-size, -0.85 * size],
      [-0.5 * size, 0],
      [-size, 0.85 * size],
    ],
    angle,
  );
}

/** Trace shapes, then fill them, outline them, or both. */
export function paint(context, { fill, stroke, width = 1, dash = [] }, trace) {
  context.beginPath();
  trace(context);
  if (fill) {
    context.fillStyle = fill;
    context.fill();
  }
  if (stroke) {
    Object.assign(context, { strokeStyle: stroke, lineWidth: width });
    context.setLineDash(dash);
    context.stroke();
  }
}

/** A cleared context that draws in CSS pixels, and is sharp on any screen. */
export function blankContext(canvas, width, height) {
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down)
    Object.assign(canvas, { width: across, height: down });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}
