// The page of a comparison: a map of what changed, and the changes ranked.
import { data } from "./data.js";
import { byId } from "./dom.js";
import { nodeLink, startMap } from "./map.js";
import { startTables } from "./table.js";

startMap();
if (data.listed.length) startTables(byId("tables"), data.listed, nodeLink);
