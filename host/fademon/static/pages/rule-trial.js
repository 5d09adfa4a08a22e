// Beside the form for a rule: what its metric reads now, and how it would have fared in history.
import { parameters } from "../address.js";
import { send, withQuery } from "../api.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { count, duration, moment, number, sentence } from "../format.js";
import { linkNamed, status } from "../status.js";

const PRESENT_MS = 2000;
const TYPING_MS = 300;
const FIRST_SPAN_S = 600; // answered at once, before as much is played as the host can afford
const LEAST_TOLD_S = 0.05;

/**
 * `fields()` gives the form's RuleFields, and `onPresent(value)` hears each present value. Call
 * `restart` whenever the fields change, or its own menu of links. `signal` ends it.
 */
export function ruleTrial({ fields, onPresent, signal }) {
  const present = h("p", { "data-part": "present" });
  const past = h("div", { "data-part": "past", "aria-live": "polite" });
  const options = status.links.map(({ name }) => h("option", { value: name }, name));
  const picker = h("select", { "aria-label": "Try it on" }, options);
  const top = h("header", present, picker);
  const element = h("section.trial.wide", { "aria-label": "Trial" }, top, past);
  const linkName = () => fields().table().link ?? picker.value;
  let asking = new AbortController();
  let timer;
  picker.value = (linkNamed(parameters().get("link")) ?? liveLink())?.name;

  function ask(question, more) {
    const path = withQuery(`panels/rule/${question}`, { name: linkName(), ...more });
    return send("POST", path, fields().table(), asking.signal);
  }

  function refusal(error) {
    const byField = Object.entries(error.errors).map(
      ([k, text]) => `${fields().labelOf(k)}: ${text}`,
    );
    return sentence(byField.join("; ") || error.message);
  }

  async function presentInWords() {
    const link = linkNamed(linkName());
    if (!link) return { words: "That link has not been heard, so the rule cannot be tried." };
    const { value, reason, end } = await ask("value");
    const isNow = link.state === "live" || end === null;
    const when = isNow ? `Now on ${link.name}: ` : `On ${link.name}, last at ${moment(end)}: `;
    if (value === null) return { words: [when, `no value (${reason})`] };
    return { value, words: [when, h("strong", number(value, fields().metric.unit))] };
  }

  const reading = feed({
    element: present,
    // The trial below tells what is wrong with a field.
    load: () => presentInWords().catch((error) => ({ words: !hasLimit() && refusal(error) })),
    show({ value, words }) {
      if (asking.signal.aborted) return;
      update(present, words);
      if (value !== undefined) onPresent(value);
    },
    everyMs: PRESENT_MS,
    signal,
  });

  const hasLimit = () => fields().input("limit").value.trim() !== "";

  async function tryInHistory() {
    const mine = asking.signal;
    const show = (...content) => mine.aborted || update(past, content);
    picker.hidden = options.length < 2 || "link" in fields().table();
    if (!linkNamed(linkName())) return show();
    if (!hasLimit()) return show(h("p.caption", "Give a limit to try it on the stored history."));
    show(h("p.caption", "Trying it on the stored history…"));
    try {
      let trial = await ask("trial", { span_s: FIRST_SPAN_S });
      if (trial.has_earlier && trial.affordable_s > FIRST_SPAN_S) {
        show(trialInWords(trial, fields().metric), h("p.caption", "Trying earlier history too…"));
        trial = await ask("trial", { span_s: trial.affordable_s });
      }
      show(trialInWords(trial, fields().metric), h("p.caption", boundsInWords(trial)));
    } catch (error) {
      show(h("p", `It cannot be tried. ${refusal(error)}`));
    }
  }

  /** An answer about other values must not stand beside these, even for a moment. */
  function restart({ keepsMeasure = false } = {}) {
    stop();
    update(past, h("p.caption", "…"));
    if (!keepsMeasure) update(present, "…");
    timer = setTimeout(() => {
      asking = new AbortController();
      reading.restart();
      tryInHistory();
    }, TYPING_MS);
  }

  function stop() {
    clearTimeout(timer);
    asking.abort();
  }

  signal.addEventListener("abort", stop);
  tryInHistory();
  return { element, restart };
}

const liveLink = () => status.links.find((link) => link.state === "live") ?? status.links[0];

function trialInWords(trial, { unit }) {
  if (trial.reason) return h("p", `It cannot be tried on history: ${trial.reason}.`);
  const played = `${duration(trial.played_s)} of history`;
  if (trial.judged_s === 0) {
    return h("p", `It cannot be judged: it had no value in ${played} (${trial.no_data_reason}).`);
  }
  const { fired, lowest, highest } = trial;
  const times = { 1: "once", 2: "twice" }[fired] ?? `${count(fired)} times`;
  const latest = trial.firings.at(-1);
  const lead = latest
    ? [
        ["It would have ", h("strong", `fired ${times}`), ` in ${played}`],
        `, and been in alarm for ${duration(trial.alarmed_s)}. It last fired at `,
        `${moment(latest.fired)}${latest.resolved ? "" : ", and has not cleared"}.`,
      ]
    : ["It would ", h("strong", "not have fired"), ` in ${played}.`];
  const range = lowest !== null && ` It read from ${number(lowest)} to ${number(highest, unit)}.`;
  return h("p", lead, range);
}

/** What the count leaves out. */
function boundsInWords(trial) {
  if (trial.reason) return null;
  const told = (seconds, words) => seconds > LEAST_TOLD_S && words(duration(seconds));
  const blindS = trial.judged_s && trial.played_s - trial.judged_s;
  const sentences = [
    `Played from ${moment(trial.start)} to ${moment(trial.end)}.`,
    told(blindS, (time) => `It had no value for ${time} (mostly: ${trial.no_data_reason}).`),
    told(trial.missing_s, (time) => `Gaps of ${time} are left out.`),
    told(
      trial.rolled_up_s,
      (time) => `Another ${time} is kept only as roll-ups, too coarse to try.`,
    ),
    trial.is_cut_short && "Later history was not tried: that would take too long.",
    trial.has_earlier && "Earlier history was not tried.",
  ];
  return sentences.filter(Boolean).join(" ");
}
