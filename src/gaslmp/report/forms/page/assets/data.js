// The figures that the page was built with, and what the reader has chosen among them.
import { byId } from "./dom.js";

export const data = JSON.parse(byId("data").textContent);
export const { network, steps } = data;

export const state = { step: steps?.chosen ?? 0, node: network?.chosen ?? (network?.shadings.length ? 0 : null), measure: 0 };
const watchers = [];

/** Call `react` whenever one of those keys of the state changes. */
export const watch = (keys, react) => watchers.push({ keys, react });

export function choose(changes) {
  Object.assign(state, changes);
  for (const { keys, react } of watchers) if (keys.some((key) => key in changes)) react();
}

/** Such as " in the step from 18:00", or nothing in a steady market. */
export const when = () =>
  steps ? ` ${steps.noun === "day" ? "on" : "in the step from"} ${steps.names[state.step]}` : "";

// The places on the map are the nodes, and then the buses.
export const isBus = (place) => place >= network.firstBus;
export const placesOf = (place) => (isBus(place) ? "buses" : "nodes");
export const firstOf = (places) => (places === "buses" ? network.firstBus : 0);
export const shadingsOf = (places) => network.shadings.filter((each) => each.places === places);

/** What a shading holds for a place: its value, or under another key, one of its marks. */
export const valueAt = (shading, place, step = state.step, key = "cells") =>
  shading[key]?.[step][place - firstOf(shading.places)];

/** Such as "Node 3". An id that says what it is stands alone. */
export function nodeName(place) {
  const [id, noun] = [network.nodes[place], isBus(place) ? "Bus" : "Node"];
  return id.toLowerCase().startsWith(noun.toLowerCase()) ? id : `${noun} ${id}`;
}
