// The links, boards and alarms, fetched each second for whoever watches.
import { get } from "./api.js";

const PATIENCE_MS = 5000;
const changes = new EventTarget();
let asked = 0;
let answered = 0;

/** While the host is away, `problem` says why and the rest keeps its last value. */
export const status = { links: [], boards: [], alarms: [], time: null, problem: null };

export function watchStatus(listener, signal) {
  changes.addEventListener("change", listener, { signal });
  listener();
}

export async function startStatus() {
  await refreshStatus();
  const ticker = new Worker(new URL("ticker.js", import.meta.url));
  ticker.onmessage = () => answered === asked && refreshStatus();
}

export async function refreshStatus() {
  const turn = ++asked;
  const news = await get("panels/status", {}, PATIENCE_MS).then(
    (answer) => ({ ...answer, problem: null, heardAt: Date.now() / 1000 }),
    (error) => ({ problem: error.message }),
  );
  if (turn < answered) return;
  answered = turn;
  // A display may stay open through an upgrade of the host.
  if (status.version && news.version && news.version !== status.version) location.reload();
  Object.assign(status, news);
  changes.dispatchEvent(new Event("change"));
}

export const linkNamed = (name) => status.links.find((link) => link.name === name);
