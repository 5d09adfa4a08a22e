// The full analysis of a window, an interval or several runs: readings, figures and tables.
import { withQuery } from "./api.js";
import { control, FITTING, TARGETS } from "./controls.js";
import { h, update } from "./dom.js";
import { noteItems } from "./notes.js";
import { Plot } from "./plot.js";
import { tablePanel } from "./table.js";
import { tabbed } from "./tabs.js";
import { reading } from "./widgets.js";

const DOWNLOADS = { html: "Report", zip: "Figures", csv: "CSV", json: "JSON" };

export class AnalysisView {
  readings = h("dl.readings.panel", { hidden: true });
  warnings = h("ul.warnings");
  #plots = new Map();
  #tables = new Map();

  constructor(onQueryChange, signal) {
    const controls = (keys) => keys.map((key) => control(key, onQueryChange));
    const plots = (...names) => names.map((name) => this.#addPlot(name, signal));
    const tables = (...names) => names.map((name) => this.#addTable(name));
    const targets = h(
      "section.panel.targets",
      h("header", h("h3", "Targets")),
      h("p.caption", "What the link must achieve. The answers follow from the measured fades."),
      h("div.fields", controls(TARGETS)),
    );
    const groups = [
      group("fades", "Fades", [plots("lcr", "afd", "ladder"), tables("channel", "thresholds")]),
      group("distribution", "Distribution", [
        h("div.controls.wide", controls(FITTING)),
        plots("pdf", "cdf", "outage"),
        tables("link", "fits", "models"),
      ]),
      group("durations", "Durations", [
        plots("packet-outage", "survival", "fade-durations", "interfade-durations"),
        tables("packets", "runs"),
      ]),
      group("design", "Design", [
        targets,
        tables("design"),
        plots("codeword-loss", "arq-throughput", "arq-delay"),
      ]),
      group("spectrum", "Spectrum", [plots("spectrum"), tables("dynamics", "record")]),
    ];
    this.details = h("div.stack", { hidden: true }, tabbed("Analysis", groups));
  }

  show({ interval, headline, warnings, figures, tables }) {
    const isComparison = headline.length === 0;
    Object.assign(this.readings.dataset, interval);
    this.readings.hidden = isComparison;
    this.details.hidden = false;
    this.details.classList.toggle("comparison", isComparison);
    update(this.readings, headline.map(reading));
    update(this.warnings, noteItems(warnings));
    for (const table of tables) {
      const place = this.#tables.get(table.name);
      place.hidden = table.rows.length === 0;
      update(place, tablePanel(table));
    }
    for (const [name, plot] of this.#plots) {
      const figure = figures.find((each) => each.name === name);
      plot.element.hidden = !figure;
      if (figure) plot.show(figure);
    }
  }

  #addPlot(name, signal) {
    this.#plots.set(name, new Plot({ signal }));
    return this.#plots.get(name).element;
  }

  #addTable(name) {
    this.#tables.set(name, h(`div.place.${name}`));
    return this.#tables.get(name);
  }
}

const group = (key, title, panels) => ({ key, title, content: h("div.grid", panels) });

export function downloads(query) {
  const link = ([format, text]) => {
    const href = withQuery("api/v1/export", { format, ...query });
    return h("a.button", { href, download: true, "aria-label": `Download ${text}` }, `↓ ${text}`);
  };
  return Object.entries(DOWNLOADS).map(link);
}
