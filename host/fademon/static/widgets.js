// Small pieces that several pages show.
import { h } from "./dom.js";
import { duration, moment } from "./format.js";
import { noteItems } from "./notes.js";

const LINK_STATES = {
  live: ["good", "Live"],
  catching_up: ["warn", "Catching up"],
  silent: ["bad", "Silent"],
  archived: ["idle", "Archived"],
};

/** `tone` is good, warn, bad or idle. Each has a shape of its own, as well as a colour. */
export const badge = (tone, text) => h(`span.badge.${tone}`, text);

export function linkBadges(link) {
  const simulated = link.simulated && h("span.badge.plain", "Simulated");
  return h("span.badges", badge(...LINK_STATES[link.state]), simulated);
}

/** Says why a link's figures are not current, if they are not. */
export function staleNote(link) {
  if (link.state === "live") return null;
  const when = `${moment(link.end)}, ${duration(link.age_s)} ago`;
  return h("p.notice", `These figures are old: the latest data is from ${when}.`);
}

/** A large figure. What follows the first space of `text` is its unit; `aside` is a truer value. */
export function reading({ name, text, hint, aside, interval, notes = [] }) {
  const [value, ...unit] = text.split(" ");
  return h(
    "div.reading",
    { "data-reading": name },
    h("dt", name),
    h("dd.value", value, unit.length > 0 && h("span.unit", ` ${unit.join(" ")}`)),
    interval && h("dd.interval", interval),
    aside && h("dd.aside", aside),
    h("dd.hint", hint),
    notes.length > 0 && h("dd", h("ul.cautions", noteItems(notes))),
  );
}

export function panel(title, body, ...tools) {
  return h("section.panel", { "aria-label": title }, h("header", h("h2", title), tools), body);
}

export const emptyState = (title, ...advice) => h("div.empty", h("h2", title), advice);

export function noLinks() {
  return emptyState(
    "No link has been heard yet",
    h("p", "Links appear here by themselves, once a board sends its first block."),
    h("p", "To follow a board, start the host with ", h("code", "fademon serve BOARD"), "."),
    h("p", "To try everything without one, run ", h("code", "fademon demo"), "."),
  );
}
