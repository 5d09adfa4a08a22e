// The demo's controls: the water in the simulated tank, and a hand in the beam.
import { get, send } from "./api.js";
import { h, update } from "./dom.js";
import { feed } from "./feed.js";
import { actionButton } from "./form.js";

const SCENARIOS = {
  "large-tap": "Large bubbles, clear",
  "large-turbid": "Large bubbles, turbid",
  "small-tap": "Small bubbles, clear",
  "small-turbid": "Small bubbles, turbid",
};
const REFRESH_MS = 3000; // another browser may work the controls too

export function startDemoBar(element) {
  const signal = new AbortController().signal;
  const load = () => get("api/v1/demo");
  const { refresh } = feed({ element, load, show, everyMs: REFRESH_MS, signal });

  function toggle(text, isOn, change) {
    const act = () => send("PUT", "api/v1/demo", change()).then(refresh);
    return actionButton(text, act, { "aria-pressed": String(isOn) });
  }

  function show(demo) {
    element.hidden = false;
    element.dataset.blocked = demo.blocked;
    const scenarios = Object.entries(SCENARIOS).map(([scenario, text]) =>
      toggle(text, scenario === demo.scenario, () => ({ scenario })),
    );
    const title = demo.replay ? `Simulated board, playing ${demo.replay}` : "Simulated data";
    update(
      element,
      h("p", h("strong", title), h("small", advice(demo))),
      h("div.segments", { role: "group", "aria-label": "Scenario" }, scenarios),
      toggle("Block the beam", demo.blocked, () => ({
        blocked: element.dataset.blocked !== "true",
      })),
    );
  }
}

function advice({ blocked, scenario }) {
  if (blocked) return "The light is out. Press again to let it back.";
  if (scenario?.startsWith("small")) return "Large bubbles will clear the fade-rate alarm.";
  return "Try small bubbles: the fade-rate alarm will fire.";
}
