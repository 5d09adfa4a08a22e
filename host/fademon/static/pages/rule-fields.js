// The fields of a rule: the few that say what it watches, and the rest in a fold.
import { h, update } from "../dom.js";
import { choice, formField } from "../form.js";
import { status } from "../status.js";

const SIDES = { above: "Above the limit", below: "Below the limit" };
const SEVERITIES = { info: "Info", warning: "Warning", critical: "Critical" };
const SCALES = { threshold_db: "dB from mean", threshold_v: "V above dark", threshold_dbm: "dBm" };
const TEXT_KEYS = new Set(["name", "metric", "link", "severity"]);

export class RuleFields {
  #metrics;
  #fields;
  #foldedValues = h("small");
  #fold;

  /** `metrics` are what `panels/metrics` gives. An existing rule's name cannot be changed. */
  constructor(rule, metrics, { isExisting }) {
    const text = (name, attributes) =>
      h("input", { name, value: rule[name], autocomplete: "off", ...attributes });
    const names = new Set([...status.links.map((link) => link.name), rule.link].filter(Boolean));
    const links = [["", "Every link"], ...[...names].map((name) => [name, name])];
    const labels = Object.entries(metrics).map(([name, { label }]) => [name, label]);
    const [side, limit] = keyedInput(SIDES, rule);
    const [scale, threshold] = keyedInput(SCALES, rule);
    const severity = choice("severity", Object.entries(SEVERITIES), rule.severity);
    const enabled = h("input", { type: "checkbox", name: "enabled", checked: rule.enabled });
    const shown = {
      name: formField("Name", text("name", { readonly: isExisting, required: true })),
      link: formField("Link", choice("link", links, rule.link ?? "")),
      metric: formField("Watch", choice("metric", labels, rule.metric)),
      threshold: formField("Fade threshold", threshold),
      packet: formField("Packet length (s)", text("packet_s")),
      side: formField("Fire when", side),
      limit: formField("Limit", limit),
    };
    const folded = {
      window: formField("Window (s)", text("window_s"), "The value is taken over this long"),
      scale: formField("Threshold in", scale),
      clear: formField("Clear at", text("clear"), "Empty: 10 % or 1 dB inside the limit"),
      severity: formField("Severity", severity),
      wait: formField("Fire after (s)", text("for_s"), "How long it must stay past the limit"),
      calm: formField("Clear after (s)", text("clear_for_s"), "How long it must stay good"),
      enabled: h("label.check.wide", enabled, "Enabled"),
    };
    shown.packet.classList.add("wide");
    this.#metrics = metrics;
    this.#fields = { ...shown, ...folded };
    this.#fold = h(
      "details.wide",
      h("summary", "More settings", this.#foldedValues),
      h("div.fields", Object.values(folded)),
    );
    this.element = h("div.fields.rule.wide", Object.values(shown), this.#fold);
    this.element.addEventListener("input", () => this.#suit());
    this.#suit();
  }

  /** What `panels/metrics` says of the metric that is chosen. */
  get metric() {
    return this.#metrics[this.input("metric").value];
  }

  /** Puts an element between the limit and the fold. */
  place(element) {
    this.#fold.before(element);
  }

  /** Says where the limit came from. With no words, it says nothing. */
  explainLimit(words) {
    update(this.#fields.limit.querySelector("small:not(.error)"), words);
  }

  input(key) {
    return this.#fields[key].querySelector("input, select");
  }

  /** The rule as the API takes it. What is not a number goes as text, for the host to refuse. */
  table() {
    const typed = ({ name, value }) =>
      TEXT_KEYS.has(name) || !Number.isFinite(Number(value)) ? value : Number(value);
    const inputs = [...this.element.querySelectorAll("[name]:enabled")];
    const given = inputs.filter((input) => input.value.trim() !== "");
    const table = Object.fromEntries(given.map((input) => [input.name, typed(input)]));
    return { ...table, enabled: this.input("enabled").checked };
  }

  /** The label of the field that sets a key of the table, less its unit. */
  labelOf(key) {
    const input = [...this.element.querySelectorAll("[name]")].find(({ name }) => name === key);
    return input?.labels[0].textContent.replace(/ \(.*/, "") ?? key;
  }

  /** Opens the fold if it holds one of these keys, which the host has refused. */
  reveal(keys) {
    const folded = [...this.#fold.querySelectorAll("[name]")];
    this.#fold.open ||= folded.some(({ name }) => keys.includes(name));
  }

  /** Hides what the metric does not take, and words the labels and the fold's summary. */
  #suit() {
    const { metric } = this;
    const applies = {
      threshold: metric.has_threshold,
      scale: metric.has_threshold,
      window: metric.has_window,
      packet: metric.has_packet,
    };
    for (const [key, isUsed] of Object.entries(applies)) {
      this.#fields[key].hidden = this.input(key).disabled = !isUsed;
    }
    this.#fields.metric.classList.toggle("wide", !metric.has_threshold);
    const unit = metric.unit || (metric.is_share ? "0 to 1" : "no unit");
    const label = (key, text) => update(this.#fields[key].querySelector("label"), text);
    label("threshold", `Fade threshold (${SCALES[this.input("scale").value]})`);
    label("limit", `Limit (${unit})`);
    label("clear", `Clear at (${unit})`);
    update(this.#foldedValues, foldedInWords(this.table(), metric));
  }
}

/** So that nothing which is folded away acts unseen. */
function foldedInWords(table, { unit }) {
  const { window_s: windowS, clear, for_s: forS, clear_for_s: clearForS } = table;
  const phrases = [
    !table.enabled && "Off",
    SEVERITIES[table.severity],
    windowS && `over ${windowS} s`,
    forS && `fires after ${forS} s`,
    clear !== undefined && `clears at ${clear} ${unit}`.trimEnd(),
    clearForS && `clears after ${clearForS} s`,
  ];
  return phrases.filter(Boolean).join(", ");
}

/** An input, and the menu that chooses which of several keys it sets. */
function keyedInput(titles, rule) {
  const keys = Object.keys(titles);
  const key =
    keys.find((each) => typeof rule[each] === "number") ??
    keys.find((each) => each in rule) ??
    keys[0];
  const menu = choice(null, Object.entries(titles), key);
  const input = h("input", { name: key, value: rule[key], autocomplete: "off", required: true });
  menu.addEventListener("input", () => (input.name = menu.value));
  return [menu, input];
}
