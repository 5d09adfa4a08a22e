// Keeps one part of a page up to date, and says so when it cannot.
import { h, update } from "./dom.js";
import { sentence } from "./format.js";
import { status, watchStatus } from "./status.js";

const REST_FACTOR = 3; // a slow answer is asked for less often, to leave the host some room
const RETRY_MS = 3000;

/**
 * Calls `show(await load())` at once and then every `everyMs`, which may be a function and may be
 * Infinity. `element` is greyed while its content is out of date, and `notice` gives the reason.
 */
export function feed({ element, load, show, everyMs, signal }) {
  const notice = h("p.notice", { role: "status", hidden: true });
  let timer;
  let turn = 0;
  let isDue = false;

  async function refresh() {
    clearTimeout(timer);
    isDue = document.hidden || status.problem !== null;
    if (isDue || signal.aborted) return;
    const mine = ++turn;
    const began = performance.now();
    const [answer] = await Promise.allSettled([load()]);
    if (mine !== turn || signal.aborted) return;
    const failed = answer.status === "rejected";
    const wanted = typeof everyMs === "function" ? everyMs() : everyMs;
    const pauseMs = Math.max(failed ? RETRY_MS : wanted, REST_FACTOR * (performance.now() - began));
    if (pauseMs < Infinity) timer = setTimeout(refresh, pauseMs);
    report(failed ? answer.reason : null);
    if (!failed) show(answer.value);
  }

  function report(error) {
    element.ariaBusy = "false";
    element.classList.toggle("failed", error !== null);
    notice.hidden = !error?.status; // a silent host has a banner of its own
    update(notice, error && sentence(error.message));
  }

  function restart() {
    element.ariaBusy = "true";
    turn++;
    return refresh();
  }

  // After a time out of sight, what is shown is old until the answer comes.
  watchStatus(() => isDue && !document.hidden && !status.problem && restart(), signal);
  restart();
  return { notice, refresh, restart };
}
