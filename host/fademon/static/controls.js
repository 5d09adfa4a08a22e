// Controls whose values live in the address, under the names that the API gives them.
import { addressOf, currentPage, parameters, remember } from "./address.js";
import { h, update } from "./dom.js";
import { duration } from "./format.js";
import { MODEL_LABELS } from "./models.js"; // written by web/page_routes.py
import { status, watchStatus } from "./status.js";

const spans = (...seconds) => Object.fromEntries(seconds.map((each) => [each, duration(each)]));
const share = { scale: 100, min: 1e-9, max: 99.9999 };
const milliseconds = { scale: 1000, min: 0, max: 1e8 };

// `scale` turns the API's value into the one that is typed.
const CONTROLS = {
  threshold_db: { label: "Threshold (dB from mean)", initial: -3, min: -60, max: 20, slider: true },
  packet_s: { label: "Packet length (ms)", initial: 0.001, scale: 1000, min: 1e-6, max: 1e6 },
  window_s: { label: "Window", initial: 10, choices: spans(2, 5, 10, 30, 60, 240, 600, 3600) },
  span_s: {
    label: "Show",
    initial: 600,
    choices: spans(2, 20, 120, 600, 3600, 21600, 86400, 604800, 2592000, 31536000),
  },
  model: { label: "Model", initial: "auto", choices: { auto: "Automatic", ...MODEL_LABELS } },
  method: {
    label: "Fit by",
    initial: "least-squares",
    choices: { "least-squares": "Least squares", likelihood: "Likelihood" },
  },
  target_outage: { label: "Target outage (%)", initial: 0.01, ...share },
  target_pop: { label: "Target packet outage (%)", initial: 0.1, ...share },
  target_ber: { label: "Target BER", initial: 0.0038, min: 1e-30, max: 0.49 },
  snr_db: { label: "SNR (dB)", initial: "", min: -99, max: 199, placeholder: "as the BER needs" },
  fade_share: { label: "Fades to outlast (%)", initial: 0.99, ...share },
  erasure_share: { label: "Code recovers (%)", initial: 1, ...share, max: 100 },
  codeword_loss: { label: "Target codeword loss (%)", initial: 0.01, ...share },
  round_trip_s: { label: "ARQ round trip (ms)", initial: "", ...milliseconds, placeholder: "no ARQ" },
  overhead_s: { label: "ARQ packet overhead (ms)", initial: 0.0001, ...milliseconds },
  packet_rate_hz: { label: "Packets a second", initial: 1000, min: 1e-3, max: 1e11 },
  dark_error: { label: "Dark level error (% of mean)", initial: 0.005, ...share, min: 0 },
};

export const FITTING = ["model", "method"];
export const TARGETS = [
  "target_outage",
  "target_pop",
  "target_ber",
  "snr_db",
  "fade_share",
  "erasure_share",
  "codeword_loss",
  "round_trip_s",
  "overhead_s",
  "packet_rate_hz",
  "dark_error",
];

export function valuesOf(...keys) {
  const now = parameters();
  return Object.fromEntries(keys.map((key) => [key, now.get(key) ?? CONTROLS[key].initial]));
}

/** All that an analysis is asked for. */
export const analysisQuery = () => valuesOf("threshold_db", "packet_s", ...FITTING, ...TARGETS);

export function control(key, onChange) {
  const commit = (value) => {
    remember({ [key]: value });
    onChange();
  };
  const make = CONTROLS[key].choices ? menu : numberField;
  return make(key, CONTROLS[key], valuesOf(key)[key], commit);
}

/** Shown only where there is a choice. */
export function linkControl(name, signal) {
  const view = () => Object.fromEntries(["window_s", "tab"].map((k) => [k, parameters().get(k)]));
  const go = () => (location.hash = addressOf(currentPage(), { ...view(), link: select.value }));
  const select = h("select", { name: "link", onchange: go });
  const element = field("Link", select);
  const option = (link) => h("option", { value: link.name }, link.name);
  watchStatus(() => {
    element.hidden = status.links.length < 2;
    update(select, status.links.map(option));
    if (select.value !== name && document.activeElement !== select) select.value = name;
  }, signal);
  return element;
}

export const field = (label, ...inputs) => h("label.field", h("span", label), inputs);

function menu(key, { label, choices }, value, commit) {
  const unlisted = Number(value) > 0 ? duration(Number(value)) : value;
  const options = Object.entries({ [value]: unlisted, ...choices }).map(([each, text]) =>
    h("option", { value: each, selected: each === String(value) }, text),
  );
  const select = h("select", { name: key, onchange: () => commit(select.value) }, options);
  return field(label, select);
}

function numberField(key, { label, scale = 1, min, max, slider, placeholder }, value, commit) {
  const scaled = (text, factor) => (text === "" ? "" : Number((text * factor).toPrecision(12)));
  const shown = Number.isNaN(Number(value)) ? "" : scaled(value, scale);
  const limits = { min, max, step: "any", required: !placeholder };
  const input = h("input", { type: "number", name: key, value: shown, placeholder, ...limits });
  input.onchange = () => input.reportValidity() && commit(scaled(input.value, 1 / scale));
  return field(label, slider ? h("span.pair", input, sliderFor(input)) : input);
}

function sliderFor(input) {
  const limits = { min: -20, max: 5, step: 0.5, value: input.value };
  const slider = h("input", { type: "range", "aria-label": "Threshold slider", ...limits });
  slider.oninput = () => (input.value = slider.value);
  slider.onchange = input.onchange;
  input.oninput = () => (slider.value = input.value);
  return slider;
}
