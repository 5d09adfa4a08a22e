// Named runs: start, stop and label them, and tick some to overlay them.
import { addressOf, parameters, remember } from "../address.js";
import { AnalysisView, downloads } from "../analysis-view.js";
import { get, send } from "../api.js";
import { analysisQuery, control } from "../controls.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { actionButton, form, formDialog, formField } from "../form.js";
import { duration, moment } from "../format.js";
import { status, watchStatus } from "../status.js";
import { listing } from "../table.js";
import { badge, panel } from "../widgets.js";

const LIST_MS = 1000;
const GOING_RUN_MS = 5000;
const HEAD = ["Compare", "Label", "Link", "Started", "Length", ""];
const NO_RUNS = "No runs yet. Start one for each condition, such as tap and turbid water.";

const tickedIds = () => parameters().getAll("run").map(Number);

export function runsPage(signal, linkName) {
  const list = h("div");
  let runs = [];
  const isGrowing = () => runs.some((run) => run.end === null && tickedIds().includes(run.id));
  const comparison = comparisonOfTicked(isGrowing, signal);

  const { notice, refresh } = feed({
    element: list,
    load: () => get("api/v1/runs"),
    show(answer) {
      const before = JSON.stringify(runs);
      runs = answer;
      const rows = runs.toReversed().map((run) => runRow(run, tick, refresh));
      update(list, listing(HEAD, rows, NO_RUNS));
      if (JSON.stringify(runs) !== before) tick(null, false);
    },
    everyMs: LIST_MS,
    signal,
  });

  /** Also drops from the address any run that has been deleted. */
  function tick(id, isOn) {
    const others = tickedIds().filter((each) => each !== id && runs.some((run) => run.id === each));
    remember({ run: isOn ? [...others, id] : others });
    comparison.restart();
  }

  const starter = panel("Start a run", startForm(linkName, refresh, signal));
  return [h("h1", "Runs"), starter, notice, panel("Recorded runs", list), comparison.element];
}

const labelFields = ({ label, notes } = {}) => [
  formField("Label", h("input", { name: "label", value: label, maxlength: 200, required: true })),
  formField("Notes", h("textarea", { name: "notes", rows: 1, maxlength: 10000 }, notes)),
];

function startForm(linkName, onChange, signal) {
  const link = h("select", { name: "link" });
  const option = ({ name }) => h("option", { value: name, selected: name === linkName }, name);
  const followed = () => status.links.filter((each) => each.state !== "archived");
  watchStatus(() => update(link, followed().map(option)), signal);
  const fields = [labelFields(), formField("Link", link), h("button.primary", "Start")];
  const element = form(fields, null, async (values) => {
    await send("POST", "api/v1/runs", values);
    element.reset();
    link.value = values.link;
    onChange();
  });
  element.classList.add("inline");
  return element;
}

/** One that is still going opens on the present. */
function signalOf({ link, start, end }) {
  const spanS = end && Math.max(end - start, 1).toFixed(3);
  return addressOf("history", { link, span_s: spanS, end });
}

function runRow(run, tick, onChange) {
  const path = `api/v1/runs/${run.id}`;
  const named = (verb) => ({ "aria-label": `${verb} ${run.label}` });
  const dialogButton = (text, dialog) =>
    h("button", { "data-key": text, onclick: () => formDialog(dialog()), ...named(text) }, text);
  const edit = dialogButton("Edit", () => ({
    title: "Edit the run",
    fields: labelFields(run),
    action: "Save",
    submit: (values) => send("PATCH", path, values).then(onChange),
  }));
  const remove = dialogButton("Delete", () => ({
    title: "Delete the run?",
    fields: h("p.wide", `The data of “${run.label}” will then expire like other history.`),
    action: "Delete",
    submit: () => send("DELETE", path).then(onChange),
  }));
  const isGoing = run.end === null;
  const stop = () => send("POST", `${path}/stop`).then(onChange);
  const box = h("input", {
    type: "checkbox",
    checked: tickedIds().includes(run.id),
    ...named("Compare"),
  });
  box.addEventListener("change", () => tick(run.id, box.checked));
  const length = duration(Math.round((run.end ?? status.time) - run.start));
  return {
    key: JSON.stringify(run),
    cells: [
      box,
      [h("strong", run.label), h("small.notes", run.notes)],
      run.link,
      moment(run.start),
      h("span.badges", length, isGoing && badge("good", "Recording")),
      h(
        "div.actions",
        isGoing && actionButton("Stop", stop, { class: "primary", ...named("Stop") }),
        h("a.button", { href: signalOf(run), ...named("Waveform of") }, "Waveform"),
        edit,
        remove,
      ),
    ],
  };
}

function comparisonOfTicked(isGrowing, signal) {
  const view = new AnalysisView(restart, signal);
  const results = h("div.stack", view.readings, view.warnings, view.details);
  const title = h("div.title");
  const files = h("div.actions");
  const query = () => ({ run: tickedIds(), ...analysisQuery() });

  const analysis = feed({
    element: results,
    load: async () => tickedIds().length > 0 && get("panels/comparison", query()),
    show(answer) {
      if (!answer) return;
      const text = tickedIds().length > 1 ? "Comparison" : "Analysis of the run";
      update(title, h("h2", text), answer.simulated && h("span.badge.plain", "Simulated"));
      update(files, downloads(query()));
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
