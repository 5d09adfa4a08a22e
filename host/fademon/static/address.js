// The page and its controls live in the address: #link?link=tank&threshold_db=-6
import { withQuery } from "./api.js";

const CARRIED = ["link", "threshold_db", "packet_s"]; // from page to page

export function currentPage() {
  return location.hash.slice(1).split("?")[0];
}

export function parameters() {
  return new URLSearchParams(location.hash.replace(/^[^?]*/, ""));
}

/** Changes the address in place, without adding to the browser's history. Null removes a key. */
export function remember(changes) {
  const now = parameters();
  const kept = Object.fromEntries([...now.keys()].map((key) => [key, now.getAll(key)]));
  history.replaceState(null, "", withQuery(`#${currentPage()}`, { ...kept, ...changes }));
  dispatchEvent(new Event("addresschange"));
}

export function addressOf(page, extra = {}) {
  const now = parameters();
  const carried = Object.fromEntries(CARRIED.map((key) => [key, now.get(key)]));
  return withQuery(`#${page}`, { ...carried, ...extra });
}
