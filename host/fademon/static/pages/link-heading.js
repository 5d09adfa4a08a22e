// The top of a page that is about one link.
import { linkControl } from "../controls.js";
import { h, update } from "../dom.js";
import { publishHeight } from "../frame.js";
import { linkNamed, watchStatus } from "../status.js";
import { linkBadges, staleNote } from "../widgets.js";

/** `live` is what to grey while the link is not live, if anything. */
export function linkHeading(name, controls, live, signal) {
  const badges = h("span");
  const note = h("div.slot");
  watchStatus(() => {
    const link = linkNamed(name);
    live?.classList.toggle("stale", link?.state !== "live");
    update(badges, link && linkBadges(link));
    update(note, live && link && staleNote(link));
  }, signal);
  const title = h("div.title", h("h1", name), badges);
  return [h("div.heading", title, h("div.controls", linkControl(name, signal), controls)), note];
}

/**
 * Keeps such a heading in view as the page scrolls. On a phone its controls fold behind a button,
 * which shows `describe()`: their values in a few words.
 */
export function pin(heading, describe, signal) {
  const controls = heading.querySelector(".controls");
  const button = h("button.unfold", { "aria-expanded": "false", title: "Controls" });
  const label = () => update(button, describe());
  button.onclick = () => (button.ariaExpanded = String(button.ariaExpanded !== "true"));
  addEventListener("addresschange", label, { signal });
  label();
  controls.before(button);
  heading.classList.add("pinned");
  publishHeight(heading, "--pinned-height", signal);
}
