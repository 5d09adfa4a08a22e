// Whether a link is well, in words. It is called well only when something has shown it to be.
import { alarmTone, quietReason, unresolvedAlarms } from "./alarm-parts.js";
import { duration, sentence } from "./format.js";
import { status } from "./status.js";

// The metrics that judge the channel. The default rules watch only the light and the instrument.
const FADE_METRICS = new Set([
  "lcr_hz",
  "lcr_channel_hz",
  "afd_s",
  "outage",
  "packet_outage",
  "scintillation_index",
  "fade_s",
]);
const TONES = ["bad", "warn", "idle"];

const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const rulesOn = (link) => status.alarms.filter((each) => each.link === link.name && each.metric);

/** Which rules the link lacks, if it has none that could tell of bad fading. */
export function unwatched(link) {
  const rules = rulesOn(link);
  if (rules.length === 0) return "No rule watches this link";
  return rules.some((each) => FADE_METRICS.has(each.metric)) ? null : "No rule watches its fades";
}

/**
 * All that bears on a link's wellness: the state of its data, then the gravest first. Each has a
 * `tone`, a `title` for when it leads, a `text`, and the `page` that tells more, if one does.
 * `health` is the API's, or null while it is not known.
 */
export function findings(link, health) {
  if (status.problem || !link) {
    const text = "Nothing is known of the link until the host reports it again.";
    return [{ tone: "idle", title: "Not known", text }];
  }
  const ofLive = link.state === "live" ? [...ofBoard(health), ...ofRules(link)] : [];
  const others = [...ofAlarms(link), ...ofHost(), ...ofLive];
  others.sort((a, b) => TONES.indexOf(a.tone) - TONES.indexOf(b.tone));
  const found = [...ofData(link, health), ...others];
  if (found.length > 0) return found;
  const count = rulesOn(link).length;
  const limits = count > 1 ? `all ${count} rules are within their limits` : "its rule is met";
  const text = `Data is arriving, ${limits}, and the board has no notice.`;
  return [{ tone: "good", title: "The link is well", text }];
}

function ofData(link, health) {
  const age = `Its latest data is ${duration(link.age_s)} old.`;
  const problem = health?.connection?.problem;
  const [tone, title, text] = {
    silent: ["bad", "No data is arriving", `${age} ${sentence(problem ?? "check the board")}`],
    catching_up: ["warn", "Catching up", `${age} The host is fetching the blocks that it missed.`],
    archived: ["idle", "No longer followed", `${age} No rule watches this link.`],
    live: link.is_unlit
      ? ["bad", "There is no light", "The signal is at the dark level. Check the beam."]
      : [],
  }[link.state];
  return tone ? [{ tone, title, text }] : [];
}

function ofAlarms(link) {
  const alarms = unresolvedAlarms().filter((alarm) => alarm.link === link.name);
  const more = alarms.length > 1 ? ` and ${alarms.length - 1} more` : "";
  return alarms.map((alarm) => {
    const state = alarm.state === "no_data" ? "fired, and now has no value" : "is firing";
    const asides = [alarm.acknowledged_at && "Acknowledged", quietReason(alarm)].filter(Boolean);
    const text = [`${alarm.rule} ${state}: ${alarm.detail}`, ...asides].join(". ");
    const title = `In alarm: ${alarm.rule}${more}`;
    return { tone: alarmTone(alarm), title, text: `${text}.`, page: "alarms" };
  });
}

/** What keeps the host from storing or from telling bears on every link. */
function ofHost() {
  const isHosts = (alarm) => !alarm.link || alarm.rule === "delivery-failed";
  return unresolvedAlarms()
    .filter(isHosts)
    .map((alarm) => ({
      tone: alarmTone(alarm),
      title: "The host needs attention",
      text: `${alarm.rule} is firing: ${alarm.detail}.`,
      page: "alarms",
    }));
}

function ofBoard(health) {
  if (!health?.report) {
    const text = "The board's report on its health has not come yet.";
    return [{ tone: "idle", title: "No alarm so far", text }];
  }
  const raised = health.board_alarms.filter((each) => each.unresolved ?? each.state === "firing");
  const isHostsToo = (alarm) =>
    unresolvedAlarms().some(({ rule, link }) => rule === alarm.rule && link === health.link);
  const texts = [
    ...raised
      .filter((alarm) => !isHostsToo(alarm))
      .map((alarm) => `the board's own rule ${alarm.rule} is firing`),
    ...health.report.notices,
  ];
  const title = "The board needs attention";
  return texts.map((text) => ({ tone: "warn", title, text: sentence(text), page: "health" }));
}

function ofRules(link) {
  const inState = (state) => rulesOn(link).filter((a) => a.state === state && !a.unresolved);
  const pending = inState("pending").map(({ rule, detail }) => ({
    tone: "warn",
    title: "A limit has been passed",
    text: `${rule} fires if this lasts: ${detail}.`,
  }));
  const blind = inState("no_data").map(({ rule, detail }, _, all) => ({
    tone: "idle",
    title: `No alarm, but ${plural(all.length, "rule")} cannot judge`,
    text: `${rule} has no value: ${detail}.`,
  }));
  const lack = unwatched(link);
  const text = "No alarm will fire however badly it fades, until you add a rule.";
  const lacking = lack ? [{ tone: "idle", title: lack, text, page: "alarms" }] : [];
  return [...pending, ...blind, ...lacking];
}
