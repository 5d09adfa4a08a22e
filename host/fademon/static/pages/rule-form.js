// The dialog that adds or changes a rule. The host judges it; this only asks the right questions.
import { ApiError, get, send } from "../api.js";
import { h } from "../dom.js";
import { formDialog } from "../form.js";
import { RuleFields } from "./rule-fields.js";
import { PRESETS, proposedLimit, ruleOf } from "./rule-presets.js";
import { ruleTrial } from "./rule-trial.js";

// These keys bear on when a rule fires, but not on what its metric reads. The idle ones do neither.
const JUDGING_KEYS = new Set(["name", "above", "below", "clear", "for_s", "clear_for_s"]);
const IDLE_KEYS = new Set(["severity", "enabled"]);

/** `existing` is a rule as the API lists it, or null for a new one. */
export async function editRule(existing, onChange) {
  const asked = Promise.all([get("panels/metrics"), get("api/v1/rules")]);
  const [metrics, rules] = await asked.catch(() => []);
  if (!metrics) return; // the host is away, which the banner says
  const closing = new AbortController();
  const editor = ruleEditor(existing, metrics, rules, closing.signal);
  formDialog({
    title: existing ? `Edit the rule ${existing.name}` : "Add a rule",
    fields: editor.elements,
    action: "Save",
    async submit() {
      try {
        await save(editor.fields().table(), existing);
      } catch (error) {
        editor.fields().reveal(Object.keys(error.errors ?? {}));
        throw error;
      }
      await onChange();
    },
  });
  editor.fields().element.closest("dialog").onclose = () => closing.abort();
}

export function deleteRule({ name, link }) {
  const query = new URLSearchParams({ link: link ?? "" });
  return send("DELETE", `api/v1/rules/${encodeURIComponent(name)}?${query}`);
}

/** The presets, if the rule is new, then its fields and its trial. */
function ruleEditor(existing, metrics, rules, signal) {
  let preset = existing ? null : PRESETS[0];
  let mayPropose = !existing;
  let fields = fieldsOf(existing ?? ruleOf(preset, rules));
  const trial = ruleTrial({ fields: () => fields, onPresent: propose, signal });
  const buttons = PRESETS.map((each) =>
    h("button", { type: "button", onclick: () => startFrom(each) }, each.title),
  );

  function fieldsOf(rule) {
    const made = new RuleFields(rule, metrics, { isExisting: Boolean(existing) });
    made.element.addEventListener("input", ({ target }) => edited(target));
    return made;
  }

  function startFrom(chosen) {
    const earlier = fields;
    const { name, link } = earlier.table();
    const isNamedByHand = name && PRESETS.every((each) => ruleOf(each, rules).name !== name);
    fields = fieldsOf({ ...ruleOf(chosen, rules), link, ...(isNamedByHand && { name }) });
    fields.place(trial.element);
    earlier.element.replaceWith(fields.element);
    mayPropose = true;
    mark(chosen);
    trial.restart();
  }

  function mark(chosen) {
    preset = chosen;
    buttons.forEach((button, index) => (button.ariaPressed = String(PRESETS[index] === chosen)));
  }

  function edited(input) {
    if (input.name === "metric") mark(null);
    if (input === fields.input("limit") || input === fields.input("side")) mayPropose = false;
    const keepsMeasure = JUDGING_KEYS.has(input.name);
    if (input.name !== "name" && !IDLE_KEYS.has(input.name)) fields.explainLimit();
    if (!IDLE_KEYS.has(input.name)) trial.restart({ keepsMeasure });
  }

  /** Fills in a preset's limit once, and never under the user's hands. */
  function propose(value) {
    const input = fields.input("limit");
    if (!preset?.timesPresent || !mayPropose || input === document.activeElement) return;
    const limit = proposedLimit(preset, value, fields.metric);
    if (limit === null) return;
    mayPropose = false;
    input.value = limit;
    fields.explainLimit(`Proposed: about ${preset.timesPresent} × the present value`);
    trial.restart({ keepsMeasure: true });
  }

  mark(preset);
  fields.place(trial.element);
  const presets = h("div.presets.wide", { role: "group", "aria-label": "Start from" }, buttons);
  return { elements: [!existing && presets, fields.element], fields: () => fields };
}

async function save({ name, ...table }, existing) {
  if (!existing) await requireFreeName(name);
  await send("PUT", `api/v1/rules/${encodeURIComponent(name)}`, table);
  // A version for another link stands beside the one that was edited, unless it replaced it.
  const hasMoved = existing?.source === "api" && (existing.link ?? "") !== (table.link ?? "");
  if (hasMoved) await deleteRule(existing).catch((error) => ignore(error, 409));
}

function ignore(error, status) {
  if (error.status !== status) throw error;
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
