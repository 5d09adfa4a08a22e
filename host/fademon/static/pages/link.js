// One link, live: whether it is well, its signal, its recent past and the full analysis of a window.
import { addressOf, parameters } from "../address.js";
import { AnalysisView } from "../analysis-view.js";
import { get } from "../api.js";
import { analysisQuery, control, valuesOf } from "../controls.js";
import { h } from "../dom.js";
import { feed } from "../feed.js";
import { duration, setting } from "../format.js";
import { Plot } from "../plot.js";
import { linkNamed, watchStatus } from "../status.js";
import { linkHeading, pin } from "./link-heading.js";
import { linkVerdict } from "./link-verdict.js";

const WAVEFORM_MS = 500;
const ANALYSIS_MS = 2000;
const MOST_LAG_S = 15; // or a tenth of the window, if that is more

export function linkPage(signal, name) {
  const view = new AnalysisView(restart, signal);
  const results = h("div.stack");
  const keep = h(
    "a.button",
    { title: "Hold this window still, with its downloads" },
    "Keep window",
  );
  const lagging = h("p.notice", { hidden: true }, "The analysis has fallen behind the link.");
  const verdict = linkVerdict(name, view.warnings, signal);
  let levels = {};
  let kept = null;
  let currentUntil = Infinity;

  const analysis = feed({
    element: results,
    load: () => get("panels/analysis", { name, ...valuesOf("window_s"), ...analysisQuery() }),
    show(answer) {
      const { start, end } = answer.interval;
      kept = { ...analysisQuery(), link: name, from: start, to: end };
      aimKeep();
      levels = answer.levels;
      currentUntil = end + Math.max(MOST_LAG_S, (end - start) / 10);
      showLag();
      view.show(answer);
      verdict.showWarnings(answer.warnings);
      waveform.refresh();
    },
    everyMs: ANALYSIS_MS,
    signal,
  });
  const waveform = livePlot("waveform", () => ({ name, ...levels }), WAVEFORM_MS, signal);
  const recentQuery = () => ({ name, ...valuesOf("threshold_db") });
  const recent = livePlot("recent", recentQuery, ANALYSIS_MS, signal);

  function restart() {
    analysis.restart();
    recent.refresh();
  }

  function aimKeep() {
    if (kept) keep.href = addressOf("history", { ...kept, tab: parameters().get("tab") });
  }

  function showLag() {
    lagging.hidden = !(linkNamed(name)?.end > currentUntil);
    for (const part of [view.readings, view.details])
      part.classList.toggle("stale", !lagging.hidden);
  }

  watchStatus(showLag, signal);
  addEventListener("addresschange", aimKeep, { signal });
  const signals = h("div.grid.short", waveform.element, recent.element);
  results.append(view.readings, signals, view.warnings, view.details);
  const controls = ["threshold_db", "window_s", "packet_s"].map((key) => control(key, restart));
  const [heading, staleNote] = linkHeading(name, [controls, keep], results, signal);
  pin(heading, controlsInWords, signal);
  return h("div.column", heading, verdict.element, staleNote, analysis.notice, lagging, results);
}

function controlsInWords() {
  const { threshold_db: thresholdDb, window_s: windowS } = valuesOf("threshold_db", "window_s");
  return `${setting(thresholdDb, "dB")}, ${windowS > 0 ? duration(Number(windowS)) : windowS}`;
}

function livePlot(panel, query, everyMs, signal) {
  const plot = new Plot({ signal });
  const { element } = plot;
  const load = () => get(`panels/${panel}`, query());
  const show = ({ figure }) => plot.show(figure);
  return { element, ...feed({ element, load, show, everyMs, signal }) };
}
