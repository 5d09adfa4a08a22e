// The fields that describe a run, for the forms that start, save and edit one.
import { ApiError } from "../api.js";
import { h } from "../dom.js";
import { formField } from "../form.js";

const EXAMPLE = "air = 4 L/min";

export const conditionLines = (conditions = {}) =>
  Object.entries(conditions).map(([name, value]) => `${name} = ${value}`);

export function runFields({ label, notes, conditions } = {}) {
  const lines = conditionLines(conditions).join("\n");
  const name = h("input", { name: "label", value: label, maxlength: 200, required: true });
  return [
    formField("Label", name),
    formField(
      "Conditions",
      h("textarea", { name: "conditions", rows: 1, spellcheck: "false" }, lines),
      `One a line, like ${EXAMPLE}`,
    ),
    formField("Notes", h("textarea", { name: "notes", rows: 1, maxlength: 10000 }, notes)),
  ].map((field) => {
    field.classList.add("run-field");
    return field;
  });
}

/** What the API takes, from the values of `runFields`. */
export function described({ label, notes, conditions: text }) {
  const conditions = new Map();
  for (const line of text.split("\n").filter((each) => each.trim())) {
    const [name, value] = line.split(/=(.*)/s).map((part) => part.trim());
    if (!name || !value) refuse("conditions", `write “${line.trim()}” like ${EXAMPLE}`);
    if (conditions.has(name)) refuse("conditions", `“${name}” is given twice: keep one`);
    conditions.set(name, value);
  }
  return { label, notes, conditions: Object.fromEntries(conditions) };
}

/** Null for a blank. The field is text, since a number field reads “4 min” as a blank too. */
export function secondsOf(text) {
  if (!text.trim()) return null;
  const seconds = Number(text);
  if (!(seconds > 0 && seconds < Infinity)) refuse("seconds", "give a number, like 240");
  return seconds;
}

function refuse(field, problem) {
  throw new ApiError(422, problem, { [field]: problem });
}
