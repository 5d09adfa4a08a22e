// The panel that opens the Link page: whether the link is well, and whether to trust its figures.
import { addressOf } from "../address.js";
import { get } from "../api.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { linkNamed, watchStatus } from "../status.js";
import { findings } from "../verdict.js";

const HEALTH_MS = 2000;
const MOST_LISTED = 3;
const PAGE_TITLES = { alarms: "Alarms", health: "Health" };

/** `warningList` holds the analysis's warnings in full. `showWarnings` takes the same. */
export function linkVerdict(name, warningList, signal) {
  const title = h("h2", { "aria-live": "polite" });
  const list = h("ul");
  const caution = h("button.quiet.warn", { hidden: true, onclick: showInFull });
  const element = h("section", { "aria-label": "Verdict" }, h("header", title, caution), list);
  let health = null;

  function show() {
    const found = findings(linkNamed(name), health);
    const listed = found.length > MOST_LISTED ? found.slice(0, MOST_LISTED - 1) : found;
    element.className = `panel verdict ${found[0].tone}`;
    update(title, found[0].title);
    update(list, listed.map(item), listed !== found && item(rest(found.slice(listed.length))));
  }

  function item({ text, page }) {
    const href = page && addressOf(page, { link: name });
    return h("li", text, page && [" ", h("a", { href }, `See ${PAGE_TITLES[page]}`)]);
  }

  function showWarnings(warnings) {
    const codes = [...new Set(warnings.map(({ code }) => code))];
    caution.hidden = codes.length === 0;
    const counted = warnings.length > 1 ? `${warnings.length} warnings` : "A warning";
    update(caution, `${counted} on the figures: ${codes.join(", ")}`);
  }

  function showInFull() {
    warningList.tabIndex = -1;
    warningList.focus();
  }

  feed({
    element: h("div"), // the verdict itself says when it is not known, and must not turn grey
    load: () => get(`api/v1/links/${encodeURIComponent(name)}/health`).catch(() => null),
    show(answer) {
      health = answer;
      show();
    },
    everyMs: HEALTH_MS,
    signal,
  });
  watchStatus(show, signal);
  return { element, showWarnings };
}

function rest(unlisted) {
  const isOfBoard = unlisted.every(({ page }) => page === "health");
  return { text: `And ${unlisted.length} more.`, page: isOfBoard ? "health" : "alarms" };
}
