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
function ofWhat({ places, title }) {
  const hasBoth = network.firstBus > 0 && network.firstBus < network.nodes.length;
  return hasBoth && title !== "Pressure" && (places === "buses" ? " (power)" : " (gas)");
}

export function ramp(measure, when) {
  const end = (sign, value) => html("span", {}, sign + written(value, measure));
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
    [measure.title, ofWhat(measure), when, measure.unit && `, ${measure.unit}`],
    html("div", {
      class: "ramp-bar inked",
      style: `background: linear-gradient(90deg, ${measure.colours})`,
    }),
    html("div", { class: "ramp-ends" }, ends),
  );
}
