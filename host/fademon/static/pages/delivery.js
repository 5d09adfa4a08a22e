// Where notifications go, what has not arrived, and the button that sends a test.
import { send } from "../api.js";
import { h, update } from "../dom.js";
import { actionButton } from "../form.js";
import { count, sentence } from "../format.js";
import { listing } from "../table.js";
import { badge, panel } from "../widgets.js";

const NO_TARGETS = "Alarms reach only this page and the log. Add a target to the configuration.";

export function deliveryPanel(onChange) {
  const table = h("div", { "aria-live": "polite" });
  const button = actionButton("Send a test", sendTest);
  let targets = [];
  let tests = new Map();

  async function sendTest() {
    button.disabled = true;
    try {
      const results = await send("POST", "api/v1/alarms/test");
      tests = new Map(results.map((result) => [result.name, result]));
      show(targets);
      await onChange();
    } finally {
      button.disabled = false;
    }
  }

  function show(latest) {
    targets = latest;
    button.hidden = !targets.some((target) => target.min_severity);
    const rows = targets.map((target) => targetRow(target, tests.get(target.name)));
    update(table, listing(["Target", "State", "Undelivered", "Test"], rows, NO_TARGETS));
  }

  return { element: panel("Delivery", table, button), show };
}

function targetRow({ name, min_severity: least, undelivered, problem }, test) {
  const outcome = (text, reason) =>
    reason ? [badge("bad", text), h("small", sentence(reason))] : badge("good", text);
  return {
    key: name,
    cells: [
      [h("strong", name), least && h("small", `${least} and above`)],
      outcome(problem ? "Failing" : "No failure", problem),
      count(undelivered),
      test && outcome(test.delivered ? "Delivered" : "Failed", test.problem),
    ],
  };
}
