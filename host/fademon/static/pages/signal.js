// The signal on the history page: its figure, which zooms, and its downloads.
import { withQuery } from "../api.js";
import { h, update } from "../dom.js";
import { Plot } from "../plot.js";
import { withFittedLabels } from "./run-labels.js";

const LEAST_SPAN_S = 0.02;
const MOST_SPAN_S = 31536000;
const ZOOM_STEP = 5;
const FORMATS = { csv: "CSV", npy: "NumPy", mat: "MATLAB" };

/** `onZoom` is given the span and the end to show. */
export function signalPanel({ name, onZoom, signal }) {
  const plot = new Plot({ signal, onSelect: (start, end) => zoom((start + end) / 2, end - start) });
  const files = h("div.actions");
  const steps = h("div.segments", step("Closer", 1 / ZOOM_STEP), step("Wider", ZOOM_STEP));
  const element = h("div.stack", { hidden: true }, plot.element);
  plot.element.append(h("div.heading", steps, files));
  let shown = null;

  function zoom(middle, wantedS) {
    const spanS = Math.min(Math.max(wantedS, LEAST_SPAN_S), MOST_SPAN_S).toPrecision(3);
    onZoom({ span_s: Number(spanS), end: (middle + spanS / 2).toFixed(3) });
  }

  function step(text, factor) {
    const onclick = () => zoom((shown.start + shown.end) / 2, factor * (shown.end - shown.start));
    return h("button", { onclick }, text);
  }

  function download([format, text]) {
    const { start, end } = shown;
    const href = withQuery(`api/v1/links/${encodeURIComponent(name)}/trace`, { start, end, format });
    const label = `Download every millisecond in view as ${text}`;
    return h("a.button", { href, download: true, title: label, "aria-label": label }, `↓ ${text}`);
  }

  function show(answer) {
    shown = answer;
    element.hidden = false;
    plot.show(withFittedLabels(answer.signal, plot.element.clientWidth));
    update(files, answer.has_trace && Object.entries(FORMATS).map(download));
  }
  return { element, show };
}
