// The interval selected on the history page: the fields that set it, and its analysis.
import { addressOf, parameters, remember } from "../address.js";
import { AnalysisView, downloads } from "../analysis-view.js";
import { get, send } from "../api.js";
import { analysisQuery, control, field } from "../controls.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { formDialog } from "../form.js";
import { duration, moment } from "../format.js";
import { localStamp, unixSeconds } from "../local-time.js";
import { described, runFields } from "./run-fields.js";

const LATEST_TIME = 1e11;
const ADVICE = "Drag across a trend, or give two times, to analyse an interval.";
const ZOOM_MARGIN = 0.1;
const LONGEST_BLOCK_S = 2;

export function selectedInterval() {
  const [start, end] = ["from", "to"].map((key) => Number(parameters().get(key)));
  return start > 0 && end > start && end < LATEST_TIME ? { start, end } : null;
}

export function intervalAnalysis({ name, onSelect, onZoom, onSave, signal }) {
  const view = new AnalysisView(restart, signal);
  const results = h("div.stack", view.readings, view.warnings, view.details);
  const title = h("h2", { tabindex: -1 });
  const files = h("div.actions");
  const save = h("button", { type: "button", disabled: true, onclick: askToSave }, "Save as run");
  const picker = intervalPicker({ select, onZoom, onJump: () => title.focus(), save });
  let covered = null; // by the analysis, and so by a run that is saved

  const analysis = feed({
    element: results,
    load: async () =>
      selectedInterval() &&
      get("panels/analysis", { name, ...selectedInterval(), ...analysisQuery() }),
    show(answer) {
      if (!answer) return;
      covered = answer.interval;
      save.disabled = false;
      update(title, `Analysis of ${inWords(covered)}`);
      update(files, downloads({ link: name, ...selectedInterval(), ...analysisQuery() }));
      view.show(answer);
    },
    everyMs: Infinity,
    signal,
  });
  const heading = h("div.heading", title, h("div.controls", control("packet_s", restart), files));
  const element = h("section.stack.selection", heading, analysis.notice, results);

  function restart() {
    element.hidden = !selectedInterval();
    picker.show(selectedInterval());
    update(title, "Analysis of the interval");
    update(files);
    save.disabled = true;
    analysis.restart();
  }

  function askToSave() {
    const { start, end } = selectedInterval();
    const widen = Math.max(start - covered.start, covered.end - end) > LONGEST_BLOCK_S;
    const wider = "That is more than you selected, because the finer history has expired.";
    formDialog({
      title: "Save as a run",
      fields: [
        h("p.wide", `The run keeps ${inWords(covered)}.`),
        widen && h("p.wide.notice", wider),
        runFields(),
      ],
      action: "Save",
      async submit(values) {
        const stretch = { link: name, start, end, widen };
        picker.tellOf(await send("POST", "api/v1/runs/save", { ...described(values), ...stretch }));
        onSave();
      },
    });
  }

  function select(start, end) {
    remember({ from: start?.toFixed(3), to: end?.toFixed(3) });
    restart();
    onSelect();
  }

  element.hidden = !selectedInterval();
  picker.show(selectedInterval());
  return { element, picker: picker.element, select, restart };
}

const inWords = ({ start, end }) => `${moment(start)} to ${moment(end)} (${duration(end - start)})`;

function intervalPicker({ select, onZoom, onJump, save }) {
  const [from, to] = ["from", "to"].map((name) =>
    h("input", { type: "datetime-local", name, step: 1, required: true }),
  );
  const clear = h("button", { type: "button", onclick: () => select() }, "Clear");
  const zoom = h(
    "button",
    { type: "button", onclick: () => onZoom(around(selectedInterval())) },
    "Zoom in",
  );
  const jump = h("button.primary", { type: "button", onclick: onJump }, "See the analysis");
  const advice = h("p.caption");
  const saved = h("p.saved", { role: "status" });
  const buttons = h("div.actions", h("button", "Select"), zoom, clear, save, jump);
  const fields = [field("From", from), field("To", to)];
  const element = h("form.controls.panel.picker", advice, fields, buttons, saved);

  element.addEventListener("input", () => to.setCustomValidity(""));
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    const [start, end] = [from, to].map((input) => unixSeconds(input.value));
    to.setCustomValidity(end > start ? "" : "Give a time after the start.");
    if (to.reportValidity()) select(start, end);
  });

  function show(interval) {
    zoom.hidden = clear.hidden = save.hidden = jump.hidden = !interval;
    update(advice, !interval && ADVICE); // the buttons need its room
    update(saved);
    to.setCustomValidity("");
    from.value = interval ? localStamp(1000 * interval.start).slice(0, 19) : "";
    to.value = interval ? localStamp(1000 * interval.end).slice(0, 19) : "";
  }

  function tellOf({ id, label }) {
    const link = h("a", { href: addressOf("runs", { run: id }) }, label);
    update(saved, "Saved as the run ", link, ".");
  }
  return { element, show, tellOf };
}

function around({ start, end }) {
  const margin = ZOOM_MARGIN * (end - start);
  return { span_s: Math.ceil(end - start + 2 * margin), end: (end + margin).toFixed(3) };
}
