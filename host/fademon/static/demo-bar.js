// The demo's controls: the water in the simulated tank, and a hand in the beam.
import { get, send } from "./api.js";
import { h, update } from "./dom.js";
import { feed } from "./feed.js";
import { actionButton, choice, formDialog, formField } from "./form.js";

const SCENARIOS = {
  "large-tap": "Large bubbles, clear",
  "large-turbid": "Large bubbles, turbid",
  "small-tap": "Small bubbles, clear",
  "small-turbid": "Small bubbles, turbid",
};
const PHYSICAL = {
  "rising-large": "Rising bubbles, large",
  "rising-small": "Rising bubbles, small",
  "rising-bursty": "Rising bubbles, in bursts",
  "rising-turbid": "Rising bubbles, turbid",
  turbulence: "Turbulence",
  rayleigh: "Rayleigh fading",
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

  // One button and a dialog, since ten buttons would fill a phone's screen.
  function moreButton(playing) {
    const text = `${PHYSICAL[playing] ?? "More channels"}…`;
    const onclick = () =>
      formDialog({
        title: "Play a physical channel",
        fields: formField("Channel", choice("scenario", Object.entries(PHYSICAL), playing)),
        action: "Play",
        submit: (change) => send("PUT", "api/v1/demo", change).then(refresh),
      });
    const isOn = playing in PHYSICAL;
    return h("button.more", { "data-key": text, onclick, "aria-pressed": String(isOn) }, text);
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
      moreButton(demo.scenario),
      toggle("Block the beam", demo.blocked, () => ({
        blocked: element.dataset.blocked !== "true",
      })),
    );
  }
}

function advice({ blocked, scenario }) {
  if (blocked) return "The light is out. Press again to let it back.";
  if (scenario === "rising-small") return "These fades are too shallow for the fade-rate alarm.";
  if (scenario?.startsWith("rising")) return "These fades are too few for the fade-rate alarm.";
  if (scenario?.startsWith("small") || scenario in PHYSICAL) {
    return "Large bubbles will clear the fade-rate alarm.";
  }
  return "Try small bubbles: the fade-rate alarm will fire.";
}
