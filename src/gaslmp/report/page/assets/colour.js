// From a figure to its colour, and the bar that shows the scale.
import { network } from "./data.js";
import { clamp, html, written } from "./dom.js";

/** A function from a value to one of the scale's shades. They are few, so like marks draw at once. */
export function colouring({ colours, low, high }) {
  const share = (value) => clamp((value - low) / (high - low || 1), 0, 1);
  return (value) =>
    value == null ? null : colours[Math.round((colours.length - 1) * share(value))];
}

/** Two networks may have their prices in one unit. */
function ofWhat({ table, key }) {
  const hasBoth = network.firstBus > 0 && network.firstBus < network.nodes.length;
  return hasBoth && key !== "pressure" && (table === "buses" ? " (power)" : " (gas)");
}

export function ramp(measure, column) {
  const end = (sign, value) => html("span", {}, sign + written(value, column.decimals));
  const ends =
    measure.low === measure.high
      ? end("All ", measure.low)
      : [
          end(measure.has_lower ? "≤ " : "", measure.low),
          end("", (measure.low + measure.high) / 2),
          end(measure.has_higher ? "≥ " : "", measure.high),
        ];
  return html(
    "div",
    { class: "ramp" },
    [column.title, ofWhat(measure), column.unit && `, ${column.unit}`],
    html("div", {
      class: "ramp-bar",
      style: `background: linear-gradient(90deg, ${measure.colours})`,
    }),
    html("div", { class: "ramp-ends" }, ends),
  );
}
