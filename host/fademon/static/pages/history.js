// The signal and the trends of one link. Dragging across a trend selects an interval to analyse.
import { parameters, remember } from "../address.js";
import { get } from "../api.js";
import { control, valuesOf } from "../controls.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { count, duration, moment } from "../format.js";
import { Plot } from "../plot.js";
import { listing } from "../table.js";
import { badge, emptyState } from "../widgets.js";
import { intervalAnalysis, selectedInterval } from "./interval.js";
import { linkHeading } from "./link-heading.js";
import { withFittedLabels } from "./run-labels.js";
import { signalPanel } from "./signal.js";

const LEAST_REFRESH_MS = 3000;
const REFRESHES_PER_SPAN = 200;
const WIDE_FIGURES = 2;
const MOST_LISTED = 50;
const SELECTION = { fillcolor: "rgba(38,128,217,0.07)", line: { color: "#2680d9", width: 1.5 } };
const GAP_REASONS = {
  overrun: "The board lost samples",
  restart: "The board's daemon was down",
  not_recovered: "The host missed blocks that the board no longer had",
  not_stored: "The host's disk was full",
};

export function historyPage(signal, name) {
  const grid = h("div.grid.short");
  const incidents = h("div.slot");
  const waveform = signalPanel({ name, onZoom: look, signal });
  const results = h("div.stack", waveform.element, grid, incidents);
  const plots = [];
  const spanControl = h("span");
  const now = h("button", { onclick: () => look({ end: null, level_v: null }) }, "Now");
  const later = step("Later", 1);
  const interval = intervalAnalysis({ name, onSelect: draw, onZoom: look, onSave, signal });
  const spanS = () => Number(valuesOf("span_s").span_s);
  let shown = null;

  const trends = feed({
    element: results,
    load() {
      const [end, level] = ["end", "level_v"].map((key) => parameters().get(key));
      const levels = { level_v: level, ...valuesOf("threshold_db") };
      return get("panels/history", { name, window_s: spanS(), end, ...levels });
    },
    show(answer) {
      shown = answer;
      waveform.show(answer);
      update(incidents, answer.figures.length > 0 ? incidentList(answer) : nothingStored());
      draw();
    },
    everyMs: () => Math.max(LEAST_REFRESH_MS, (1000 * spanS()) / REFRESHES_PER_SPAN),
    signal,
  });

  function draw() {
    grid.hidden = !shown?.figures.length;
    shown?.figures.forEach((figure, index) => {
      plots[index] ??= addPlot(index < WIDE_FIGURES);
      const fitted = withFittedLabels(figure, plots[index].element.clientWidth);
      plots[index].show({ ...fitted, layout: { ...figure.layout, shapes: selectionShapes() } });
    });
  }

  function onSave() {
    trends.refresh();
  }

  function addPlot(isWide) {
    const plot = new Plot({ signal, onSelect: interval.select });
    plot.element.classList.toggle("wide", isWide);
    grid.append(plot.element);
    return plot;
  }

  function showControls() {
    spanControl.replaceChildren(control("span_s", trends.restart));
    now.disabled = later.disabled = !parameters().has("end");
  }

  function look(changes) {
    remember(changes);
    showControls();
    trends.restart();
  }

  function step(text, direction) {
    const onclick = () => shown && look({ end: (shown.end + (direction * spanS()) / 2).toFixed(3) });
    return h("button", { onclick }, text);
  }

  const threshold = control("threshold_db", () => {
    look({ level_v: null }); // an alarm's own level gives way
    interval.restart();
  });
  const steps = h("div.segments", step("Earlier", -1), later, now);
  showControls();
  const heading = linkHeading(name, [threshold, spanControl, steps], null, signal);
  return [heading, interval.picker, trends.notice, results, interval.element];
}

function selectionShapes() {
  const { start, end } = selectedInterval() ?? {};
  const box = { type: "rect", x0: 1000 * start, x1: 1000 * end, yref: "paper", y0: 0, y1: 1 };
  return end ? [{ ...box, ...SELECTION }] : [];
}

function incidentList({ episodes, gaps }) {
  const lost = (gap) => (gap.lost_samples ? ` (${count(gap.lost_samples)} samples)` : "");
  const all = [
    ...episodes.map((each) => [each, badge("bad", "Alarm"), each.rule]),
    ...gaps.map((gap) => [gap, badge("idle", "No data"), GAP_REASONS[gap.reason] + lost(gap)]),
  ].sort(([a], [b]) => b.start - a.start);
  const rows = all.slice(0, MOST_LISTED).map(([{ start, end }, kind, text]) => ({
    cells: [kind, text, moment(start), duration(end - start)],
  }));
  const latest = all.length > MOST_LISTED ? `, the latest ${MOST_LISTED} listed` : "";
  return h(
    "details.panel",
    h("summary", `Alarms and gaps in view: ${all.length || "none"}${latest}`),
    listing(["", "What", "From", "For"], rows, "Every moment was observed, and nothing fired."),
  );
}

function nothingStored() {
  return emptyState("Nothing is stored for this time", h("p", "Show a longer span, or press Now."));
}
