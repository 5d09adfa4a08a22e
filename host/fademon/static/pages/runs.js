// Named runs: start, stop and label them, and tick some to overlay them.
import { addressOf, remember } from "../address.js";
import { get, send } from "../api.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { actionButton, form, formDialog, formField } from "../form.js";
import { duration, moment } from "../format.js";
import { linkNamed, status, watchStatus } from "../status.js";
import { listing } from "../table.js";
import { badge, panel } from "../widgets.js";
import { conditionLines, described, runFields, secondsOf } from "./run-fields.js";
import { comparisonOfTicked, tickedIds } from "./ticked-runs.js";

const LIST_MS = 1000;
const HEAD = ["Compare", "Label", "Link", "Started", "Length", ""];
const NO_RUNS = "No runs yet. Start one for each condition, such as tap and turbid water.";

export function runsPage(signal, linkName) {
  const list = h("div");
  let runs = [];
  let isListed = false;
  const isGrowing = () => runs.some((run) => run.end === null && tickedIds().includes(run.id));
  const comparison = comparisonOfTicked(isGrowing, signal);

  const { notice, refresh } = feed({
    element: list,
    load: () => get("api/v1/runs"),
    show(answer) {
      const before = runs.map(lasting).join();
      runs = answer;
      if (!isListed && runs.length > 0) starter.takeAfter(runs.at(-1));
      isListed = true;
      const rows = runs.toReversed().map((run) => runRow(run, tick, refresh));
      update(list, listing(HEAD, rows, NO_RUNS));
      if (runs.map(lasting).join() !== before) tick(null, false);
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

  const starter = startForm(linkName, refresh, signal);
  const start = panel("Start a run", starter.element);
  return [h("h1", "Runs"), start, notice, panel("Recorded runs", list), comparison.element];
}

/** A run less what changes each second, which must not rebuild its row or restart its analysis. */
const lasting = ({ remaining_s, ...run }) => JSON.stringify(run);

/** It keeps the conditions and the seconds, since the next run changes one thing as a rule. */
function startForm(linkName, onChange, signal) {
  const link = h("select", { name: "link" });
  const option = ({ name }) => h("option", { value: name, selected: name === linkName }, name);
  const followed = () => status.links.filter((each) => each.state !== "archived");
  watchStatus(() => update(link, followed().map(option)), signal);
  const seconds = h("input", { name: "seconds", inputmode: "decimal" });
  const fields = [
    runFields(),
    formField("Seconds", seconds, "Blank: until stopped"),
    formField("Link", link),
    h("button.primary", "Start"),
  ];
  const element = form(fields, null, async (values) => {
    const run = { ...described(values), seconds: secondsOf(values.seconds), link: values.link };
    await send("POST", "api/v1/runs", run);
    element.elements.label.value = element.elements.notes.value = "";
    onChange();
  });
  element.classList.add("inline", "starter");

  function takeAfter(run) {
    element.elements.conditions.value ||= conditionLines(run.conditions).join("\n");
    seconds.value ||= run.planned_s ?? "";
  }
  return { element, takeAfter };
}

function lengthOf(run) {
  const length = duration(Math.round((run.end ?? status.time) - run.start));
  if (run.end !== null) {
    const planned = run.stopped_early && ` of ${duration(run.planned_s)}`;
    const missing = run.awaited_s > 0 && badge("warn", `Last ${duration(run.awaited_s)} missing`);
    return h("span.badges", h("span", length, planned), missing);
  }
  const isLive = linkNamed(run.link)?.state === "live";
  const state = isLive ? badge("good", "Recording") : badge("warn", "No data now");
  if (run.planned_s === null) return h("span.badges", length, state);
  const left = run.remaining_s > 0 ? `${duration(Math.ceil(run.remaining_s))} left` : "Finishing";
  const done = { max: run.planned_s, value: run.planned_s - run.remaining_s };
  return h(
    "div.countdown",
    h("span.badges", h("strong", { role: "timer" }, left), state),
    h("progress", { ...done, "aria-label": `Of ${duration(run.planned_s)}` }),
  );
}

function conditionList({ conditions }) {
  const items = conditionLines(conditions).map((line) => h("li", line));
  return items.length > 0 && h("ul.conditions", items);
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
    fields: runFields(run),
    action: "Save",
    submit: (values) => send("PATCH", path, described(values)).then(onChange),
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
  return {
    key: lasting(run),
    cells: [
      box,
      [h("strong", run.label), conditionList(run), h("small.notes", run.notes)],
      run.link,
      moment(run.start),
      lengthOf(run),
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
