// The full analysis of a window, an interval or several runs: readings, figures and tables.
import { withQuery } from "./api.js";
import { control, TARGETS } from "./controls.js";
import { h, update } from "./dom.js";
import { Plot } from "./plot.js";
import { tablePanel } from "./table.js";
import { reading } from "./widgets.js";

// Names of figures, and of tables after "#". A "*" gives the whole width.
const SECTIONS = {
  Fades: "lcr afd #thresholds*",
  Distribution: "pdf cdf outage #link #fits* #models*",
  "Packets and runs": "packet-outage survival fade-durations interfade-durations #packets* #runs*",
  Design: "#design*",
  "Spectrum and input": "spectrum* #dynamics #record",
};
const DOWNLOADS = { html: "Report", csv: "CSV", json: "JSON" };

export class AnalysisView {
  readings = h("dl.readings.panel", { hidden: true });
  warnings = h("ul.warnings");
  details = h("div.stack", { hidden: true });
  #plots = new Map();
  #tables = new Map();

  constructor(onTargetChange, signal) {
    const targets = h("div.controls.panel.wide", TARGETS.map((key) => control(key, onTargetChange)));
    for (const [title, names] of Object.entries(SECTIONS)) {
      const places = names.split(" ").map((name) => this.#place(name, signal));
      this.details.append(h("h2", title), h("div.grid", title === "Design" && targets, places));
    }
  }

  show({ interval, headline, warnings, figures, tables }) {
    Object.assign(this.readings.dataset, interval);
    this.readings.hidden = headline.length === 0;
    this.details.hidden = false;
    update(this.readings, headline.map(reading));
    update(this.warnings, warnings.map((text) => h("li", text)));
    for (const table of tables) {
      const place = this.#tables.get(table.name);
      place.hidden = table.rows.length === 0;
      update(place, tablePanel(table));
    }
    for (const figure of figures) this.#plots.get(figure.name).show(figure);
  }

  #place(code, signal) {
    const name = code.replace(/[#*]/g, "");
    const plot = code.startsWith("#") ? null : new Plot({ signal });
    const element = plot?.element ?? h("div.place");
    element.classList.toggle("wide", code.endsWith("*"));
    if (plot) this.#plots.set(name, plot);
    else this.#tables.set(name, element);
    return element;
  }
}

export function downloads(query) {
  const link = ([format, text]) => {
    const href = withQuery("api/v1/export", { format, ...query });
    return h("a.button", { href, download: true, "aria-label": `Download ${text}` }, `↓ ${text}`);
  };
  return Object.entries(DOWNLOADS).map(link);
}
