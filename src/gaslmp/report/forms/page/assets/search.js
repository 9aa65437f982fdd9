// Finding a place by the name of anything that stands there, as the page itself would write it.
import { network } from "./data.js";
import { folded } from "./dom.js";

const OTHER_NOUNS = { order: ["bid", "offer"] };

/** The place, or undefined. An exact id wins, then a name in any spelling, then a part of one. */
export function placeNamed(typed) {
  const find = (test) => network.names.find(([noun, id]) => test(noun, id))?.[2];
  const isCalled = (wanted) => (noun, id) =>
    ["", noun, ...(OTHER_NOUNS[noun] ?? [])].some((word) => folded(word + id) === wanted);
  // A limit is written as "power limit of compressor 2".
  const owner = typed.split(" of ").slice(1).join(" of ");
  return (
    find((_, id) => id === typed) ??
    find(isCalled(folded(typed))) ??
    (owner ? placeNamed(owner) : undefined) ??
    find((_, id) => folded(id).includes(folded(typed)))
  );
}
