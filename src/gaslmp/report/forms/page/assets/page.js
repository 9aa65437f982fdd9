// Every kind of report has this one page, with the parts that its data call for.
import { startCharts } from "./charts.js";
import { choose, network, state, steps, watch } from "./data.js";
import { byId, drawings, fill, html } from "./dom.js";
import { startMap } from "./map.js";
import { startPanel } from "./panel.js";
import { startTables } from "./table.js";

const PLAY_MILLISECONDS = 450;

function startClock() {
  const [slider, list, play] = ["step", "time", "play"].map(byId);
  const options = steps.names.map((name) => html("option", {}, name));
  let timer = null;
  const show = () => {
    slider.value = list.selectedIndex = state.step;
    slider.ariaValueText = steps.names[state.step];
  };
  fill(list, options);
  slider.max = steps.names.length - 1;
  slider.oninput = () => choose({ step: slider.valueAsNumber });
  list.onchange = () => choose({ step: list.selectedIndex });
  play.onclick = () => {
    const advance = () => choose({ step: (state.step + 1) % steps.names.length });
    timer = timer ? clearInterval(timer) : setInterval(advance, PLAY_MILLISECONDS);
    play.textContent = timer ? "Pause" : "Play";
  };
  show();
  watch(["step"], show);
}

/** A browser lays out the paper without running scripts, so the page takes that shape first. */
function setOnPaper(isOn) {
  document.documentElement.classList.toggle("paper", isOn);
  for (const draw of drawings) draw();
}

if (steps) startClock();
if (network) startMap();
if (byId("panel")) startPanel();
startCharts();
startTables();
addEventListener("beforeprint", () => setOnPaper(true));
addEventListener("afterprint", () => setOnPaper(false));
matchMedia("print").addEventListener("change", (event) => setOnPaper(event.matches));
