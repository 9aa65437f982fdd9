// The shapes on the map. Each adds itself to a path, and the legend draws the same ones.
// A dark theme inverts the whole drawing, so these are the colours of the light one.
export const [INK, MUTED, FAINT, BLUE] = ["#1b2430", "#5b6675", "#b4bcc7", "#1f66b0"];
export const LINE_COLOUR = "#15868a88";
export const LINK = { stroke: "#c2540f", width: 1.25, dash: [1.5, 3.5] };
export const TANK = { fill: "#dce9f7", stroke: BLUE, width: 1.25 };
export const CROSS = { stroke: "#b3261e", width: 2.5 };

export function circle(path, [x, y], radius) {
  path.moveTo(x + radius, y);
  path.arc(x, y, radius, 0, 2 * Math.PI);
}

/** Its corners are given as x and y in turn, in units of its size. */
function polygon(path, [x, y], corners, size, angle = 0) {
  const [cos, sin] = [size * Math.cos(angle), size * Math.sin(angle)];
  for (let n = 0; n <= corners.length; n += 2) {
    const [u, v] = corners.slice(n % corners.length);
    path[n ? "lineTo" : "moveTo"](x + u * cos - v * sin, y + u * sin + v * cos);
  }
}

export const diamond = (path, at, radius) => polygon(path, at, [1, 0, 0, 1, -1, 0, 0, -1], 1.3 * radius);

export function cross(path, at, size) {
  for (const lean of [1, -1]) polygon(path, at, [-1, lean, 1, -lean], size);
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
export const trapezium = (path, at, size, angle) =>
  polygon(path, at, [-1, -1, 1, -0.5, 1, 0.5, -1, 1], size, angle);

export const arrowhead = (path, at, size, angle) =>
  polygon(path, at, [1, 0, -1, -0.85, -0.5, 0, -1, 0.85], size, angle);

export function outline(path, at, radius, { isRanged, moves, isBus }) {
  const size = Math.max(radius, 3);
  if (isRanged && moves) polygon(path, at, [0, -1.2, 1.1, 0.8, -1.1, 0.8], 1.2 * size);
  else if (isRanged || moves) (moves ? square : diamond)(path, at, size);
  else (isBus ? bar : circle)(path, at, radius);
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
