// The top of a page that is about one link.
import { linkControl } from "../controls.js";
import { h, update } from "../dom.js";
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
