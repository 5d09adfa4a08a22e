// The analysis of the runs that are ticked on the Runs page.
import { parameters, remember } from "../address.js";
import { AnalysisView, downloads } from "../analysis-view.js";
import { get } from "../api.js";
import { analysisQuery, control, field } from "../controls.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { sentence } from "../format.js";
import { Plot } from "../plot.js";
import { tablePanel } from "../table.js";

const GOING_RUN_MS = 5000;
const NO_CONDITION = "To plot against a condition, give each run its value, such as air = 4 L/min.";

export const tickedIds = () => parameters().getAll("run").map(Number);
const plotted = () => ({
  statistic: parameters().get("statistic") ?? "lcr_hz",
  against: parameters().get("against"),
});

export function comparisonOfTicked(isGrowing, signal) {
  const view = new AnalysisView(restart, signal);
  const lead = leadOfComparison(restart, signal);
  const results = h("div.stack", lead.element, view.readings, view.warnings, view.details);
  const title = h("div.title");
  const files = h("div.actions");
  const query = () => ({ run: tickedIds(), ...analysisQuery() });

  const analysis = feed({
    element: results,
    load: async () => tickedIds().length > 0 && get("panels/comparison", { ...query(), ...plotted() }),
    show(answer) {
      if (!answer) return;
      const text = tickedIds().length > 1 ? "Comparison" : "Analysis of the run";
      update(title, h("h2", text), answer.simulated && h("span.badge.plain", "Simulated"));
      update(files, downloads(query()));
      lead.show(answer.lead);
      view.show(answer);
    },
    everyMs: () => (isGrowing() ? GOING_RUN_MS : Infinity),
    signal,
  });
  const controls = ["threshold_db", "packet_s"].map((key) => control(key, restart));
  const heading = h("div.heading", title, h("div.controls", controls, files));
  const element = h("section.stack.selection", { hidden: true }, heading, analysis.notice, results);

  function restart() {
    element.hidden = tickedIds().length === 0;
    analysis.restart();
  }
  return { element, restart };
}

/** The verdict on two runs or a row for each of more, and a statistic against a condition. */
function leadOfComparison(onChange, signal) {
  const choose = (changes) => {
    remember(changes);
    onChange();
  };
  const menu = (name) => h("select", { name, onchange: (e) => choose({ [name]: e.target.value }) });
  const [statistic, against] = [menu("statistic"), menu("against")];
  const swap = h("button", { onclick: () => choose({ run: tickedIds().reverse() }) }, "Swap A and B");
  const [verdict, tables, hint] = [h("p.finding"), h("div.stack"), h("p.caption")];
  const plot = new Plot({ signal });
  const menus = h("div.controls", field("Plot", statistic), field("Against", against));
  const plotting = h("div.stack", menus, plot.element);
  const element = h("div.stack", { hidden: true }, verdict, tables, h("div", swap), plotting, hint);

  function offer(select, choices, chosen) {
    update(select, choices.map(([value, text]) => h("option", { value }, text)));
    select.value = chosen;
  }

  function show(lead) {
    element.hidden = !lead;
    if (!lead) return;
    verdict.hidden = swap.parentElement.hidden = !lead.verdict;
    update(verdict, lead.verdict);
    update(tables, lead.tables.map(tablePanel));
    plotting.hidden = !lead.figure;
    const lacking = lead.lacking.map(sentence).join(" ") || (!lead.figure && NO_CONDITION);
    hint.hidden = !lacking;
    update(hint, lacking);
    offer(statistic, Object.entries(lead.statistics), plotted().statistic);
    offer(against, lead.conditions.map((name) => [name, name]), lead.against);
    if (lead.figure) plot.show(lead.figure);
  }
  return { element, show };
}
