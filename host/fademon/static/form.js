// Forms that show the host's objections beside their fields, and the dialog that holds one.
import { ApiError } from "./api.js";
import { h, update } from "./dom.js";
import { sentence } from "./format.js";

let fieldsMade = 0;

/** A labelled input, with a hint and room for an error. */
export function formField(label, input, hint) {
  const id = `field-${++fieldsMade}`;
  input.id = id;
  input.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
  const notes = [h("small.error", { id: `${id}-error` }), h("small", { id: `${id}-hint` }, hint)];
  return h("div.field", h("label", { for: id }, label), input, notes);
}

export function choice(name, options, value) {
  const option = ([each, text]) => h("option", { value: each, selected: each === value }, text);
  return h("select", { name }, options.map(option));
}

/** `submit(values)` may throw an ApiError, whose `errors` are keyed by the inputs' names. */
export function form(fields, buttons, submit) {
  const general = h("p.error", { role: "alert" });
  const element = h("form", { novalidate: true }, h("div.fields", fields), general, buttons);
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    try {
      requireFilled(element);
      await submit(Object.fromEntries(new FormData(element)));
      showErrors(element, general, null);
    } catch (error) {
      showErrors(element, general, error);
    }
    element.ariaBusy = "false";
  });
  return element;
}

export function formDialog({ title, fields, action, submit }) {
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const buttons = h("div.actions", cancel, h("button.primary", action));
  const body = form(fields, buttons, async (values) => {
    await submit(values);
    dialog.close();
  });
  const dialog = h("dialog", { "aria-label": title }, h("h2", title), body);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

/** A button that changes something at once. A refusal is shown in a dialog. */
export function actionButton(text, act, attributes = {}) {
  const onclick = () =>
    act().catch((error) => {
      const fields = h("p.wide", sentence(error.message));
      formDialog({ title: "That did not work", fields, action: "Try again", submit: act });
    });
  return h("button", { "data-key": text, onclick, ...attributes }, text);
}

function requireFilled(element) {
  const blank = [...element.querySelectorAll("[required]:enabled")].filter(
    (input) => !input.value.trim(),
  );
  const errors = Object.fromEntries(blank.map((input) => [input.name, "fill this in"]));
  if (blank.length > 0) throw new ApiError(422, "a field is empty", errors);
}

function showErrors(element, general, error) {
  const unplaced = { ...error?.errors };
  for (const input of element.querySelectorAll("[aria-describedby]:enabled")) {
    const text = unplaced[input.name];
    delete unplaced[input.name];
    input.ariaInvalid = text ? "true" : null;
    update(input.parentElement.querySelector(".error"), text && sentence(text));
  }
  const firstWrong = element.querySelector("[aria-invalid]:enabled");
  const isExplained = firstWrong && Object.keys(unplaced).length === 0;
  update(general, error && !isExplained && sentence(error.message));
  firstWrong?.focus();
}
