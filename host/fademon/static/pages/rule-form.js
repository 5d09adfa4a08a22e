// The dialog that adds or changes a rule. The host judges it; this only asks the right questions.
import { ApiError, get, send } from "../api.js";
import { h, update } from "../dom.js";
import { choice, formDialog, formField } from "../form.js";
import { status } from "../status.js";

const NEW_RULE = {
  metric: "lcr_hz",
  threshold_db: -3,
  window_s: 10,
  severity: "warning",
  enabled: true,
};
const SIDES = [
  ["above", "Above the limit"],
  ["below", "Below the limit"],
];
const SEVERITIES = [
  ["info", "Info"],
  ["warning", "Warning"],
  ["critical", "Critical"],
];
const SCALES = [
  ["threshold_db", "dB from mean"],
  ["threshold_v", "V above dark"],
  ["threshold_dbm", "dBm"],
];
const TEXT_KEYS = new Set(["name", "metric", "link", "severity"]);

/** `existing` is a rule as the API lists it, or null for a new one. */
export async function editRule(existing, onChange) {
  const metrics = await get("panels/metrics").catch(() => null);
  if (!metrics) return; // the host is away, which the banner says
  formDialog({
    title: existing ? `Edit the rule ${existing.name}` : "Add a rule",
    fields: ruleFields(existing ?? NEW_RULE, metrics),
    action: "Save",
    async submit({ name, enabled, ...values }) {
      if (!existing) await requireFreeName(name);
      const given = Object.entries(values).filter(([, text]) => text.trim() !== "");
      const table = Object.fromEntries(given.map(([key, text]) => [key, typed(key, text)]));
      await send("PUT", `api/v1/rules/${encodeURIComponent(name)}`, {
        ...table,
        enabled: Boolean(enabled),
      });
      // A version for another link stands beside the one that was edited, unless it replaced it.
      const hasMoved = existing?.source === "api" && (existing.link ?? "") !== (table.link ?? "");
      if (hasMoved) await deleteRule(existing).catch((error) => ignore(error, 409));
      await onChange();
    },
  });
}

export function deleteRule({ name, link }) {
  const query = new URLSearchParams({ link: link ?? "" });
  return send("DELETE", `api/v1/rules/${encodeURIComponent(name)}?${query}`);
}

function ignore(error, status) {
  if (error.status !== status) throw error;
}

/** What is not a number goes as text, for the host to refuse. */
function typed(key, text) {
  return TEXT_KEYS.has(key) || !Number.isFinite(Number(text)) ? text : Number(text);
}

async function requireFreeName(name) {
  const refuse = (reason) => Promise.reject(new ApiError(422, reason, { name: reason }));
  // The host could not refuse these by field, because the name is part of the address.
  if (/^\.*$|\//.test(name))
    return refuse("give a name of letters, digits, spaces, '.', '_' or '-'");
  const rules = await get("api/v1/rules");
  if (rules.some((rule) => rule.name === name))
    return refuse("a rule has that name: edit it, or choose another");
}

function ruleFields(rule, metrics) {
  const text = (name, attributes) =>
    h("input", { name, value: rule[name], autocomplete: "off", ...attributes });
  const names = new Set([...status.links.map((link) => link.name), rule.link].filter(Boolean));
  const links = [["", "Every link"], ...[...names].map((name) => [name, name])];
  const labels = Object.entries(metrics).map(([name, { label }]) => [name, label]);
  const metric = choice("metric", labels, rule.metric);
  const [side, limit] = keyedInput(SIDES, rule);
  const [scale, threshold] = keyedInput(SCALES, rule);
  const fields = {
    name: formField("Name", text("name", { readonly: "name" in rule })),
    link: formField("Link", choice("link", links, rule.link ?? "")),
    metric: formField("Watch", metric),
    window: formField("Window (s)", text("window_s"), "The value is taken over this long"),
    threshold: formField(
      "Fade threshold",
      threshold,
      "The level below which the light is in a fade",
    ),
    scale: formField("Threshold in", scale),
    packet: formField("Packet length (s)", text("packet_s")),
    side: formField("Fire when", side),
    limit: formField("Limit", limit),
    clear: formField("Clear at", text("clear"), "Empty: 10 % or 1 dB inside the limit"),
    severity: formField("Severity", choice("severity", SEVERITIES, rule.severity)),
    wait: formField("Fire after (s)", text("for_s"), "How long it must stay past the limit"),
    calm: formField("Clear after (s)", text("clear_for_s"), "How long it must stay good"),
    enabled: h(
      "label.check.wide",
      h("input", { type: "checkbox", name: "enabled", checked: rule.enabled }),
      "Enabled",
    ),
  };
  fields.packet.classList.add("wide");
  metric.addEventListener("change", () => suit(fields, metrics[metric.value]));
  suit(fields, metrics[metric.value]);
  return Object.values(fields);
}

/** An input, and the menu that chooses which of several keys it sets. */
function keyedInput(keys, rule) {
  const [key] = keys.find(([each]) => typeof rule[each] === "number") ?? keys[0];
  const menu = choice(null, keys, key);
  const input = h("input", { name: key, value: rule[key], autocomplete: "off", required: true });
  menu.addEventListener("change", () => (input.name = menu.value));
  return [menu, input];
}

/** Hides what the metric does not take. A disabled input is left out of the form's values. */
function suit(fields, metric) {
  const applies = {
    threshold: metric.has_threshold,
    scale: metric.has_threshold,
    window: metric.has_window,
    packet: metric.has_packet,
  };
  for (const [key, isUsed] of Object.entries(applies)) {
    fields[key].hidden = fields[key].querySelector("input, select").disabled = !isUsed;
  }
  fields.metric.classList.toggle("wide", !metric.has_window);
  const shownUnit = metric.unit || (metric.is_share ? "0 to 1" : "no unit");
  update(fields.limit.querySelector("label"), `Limit (${shownUnit})`);
  update(fields.clear.querySelector("label"), `Clear at (${shownUnit})`);
}
