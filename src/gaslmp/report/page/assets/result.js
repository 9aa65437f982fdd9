// The page of one result. Without prices, it has only the map.
import { startCurves } from "./curves.js";
import { data, tables } from "./data.js";
import { startDay } from "./day.js";
import { byId } from "./dom.js";
import { nodeLink, startMap } from "./map.js";
import { startPanel } from "./panel.js";
import { startTables } from "./table.js";

startMap();
if (data.sides) {
  startPanel();
  startTables(byId("tables"), Object.values(tables), nodeLink);
  startCurves();
}
if (data.day) startDay();
