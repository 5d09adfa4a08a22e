// A figure's legend as buttons. Unlike plotly's, it works by keyboard and never covers data.
import { h, update } from "./dom.js";

const DASHES = {
  dash: "7 4",
  dot: "2 3",
  dashdot: "7 3 2 3",
  longdash: "11 4",
  longdashdot: "11 3 2 3",
};
const RING = "M6 6a5 5 0 1 0 10 0a5 5 0 1 0-10 0";
const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };

export class Legend {
  element = h("div.legend", { role: "group", "aria-label": "Series shown" });
  #choices = new Map(); // they outlast updates
  #traces = [];
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  show(traces) {
    this.#traces = traces;
    const listed = traces.filter((trace) => trace.showlegend !== false && trace.type === "scatter");
    update(this.element, listed.length > 1 && listed.map((trace) => this.#entry(trace)));
  }

  /** A trace follows its own entry, and the grey key that its `meta` names. */
  chosen(traces) {
    return traces
      .filter((trace) => this.#isOn(trace) && this.#choices.get(trace.meta) !== false)
      .map((trace) => ({ ...trace, visible: true }));
  }

  #isOn(trace) {
    return this.#choices.get(entryOf(trace)) ?? trace.visible !== "legendonly";
  }

  #entry(trace) {
    const toggle = () => {
      this.#choices.set(entryOf(trace), !this.#isOn(trace));
      this.show(this.#traces);
      this.#onChange();
    };
    const state = { "data-key": entryOf(trace), "aria-pressed": String(this.#isOn(trace)) };
    const name = trace.name.replace(/&(lt|gt|amp);/g, (entity) => ENTITIES[entity]);
    return h("button.quiet", { ...state, onclick: toggle }, swatch(trace), name);
  }
}

// A record may be labelled with the name of a key.
const entryOf = (trace) => (trace.meta ? `record ${trace.name}` : trace.name);

function swatch({ line, mode, fillcolor, error_y: bars }) {
  const stroke = {
    d: mode === "markers" ? RING : bars && !line.width ? "M11 0V12" : "M0 6H22",
    fill: "none",
    stroke: fillcolor ?? line.color,
    "stroke-width": fillcolor ? 12 : line.width || 1.5,
    "stroke-dasharray": DASHES[line.dash],
  };
  return h("svg", { width: 22, height: 12, "aria-hidden": "true" }, h("path", stroke));
}
