// How an alarm is named, shown and acknowledged, on any page.
import { send, withQuery } from "./api.js";
import { h } from "./dom.js";
import { actionButton } from "./form.js";
import { moment } from "./format.js";
import { linkNamed, refreshStatus, status } from "./status.js";
import { badge } from "./widgets.js";

const SEVERITIES = ["critical", "warning", "info"];
const WAVEFORM_SPAN_S = 20;

export const alarmKey = (alarm) => JSON.stringify([alarm.rule, alarm.link]);
export const alarmName = ({ rule, link }) => (link ? `${rule} on ${link}` : rule);
export const alarmTone = (alarm) => (alarm.severity === "critical" ? "bad" : "warn");
export const isAttendedTo = (alarm) => Boolean(alarm.acknowledged_at || alarm.silenced_until);

/** The most pressing first. One that lost its data while firing still counts. */
export function unresolvedAlarms() {
  const rank = (alarm) =>
    (isAttendedTo(alarm) ? 6 : 0) + (alarm.held ? 3 : 0) + SEVERITIES.indexOf(alarm.severity);
  return status.alarms.filter((alarm) => alarm.unresolved).sort((a, b) => rank(a) - rank(b));
}

export function stateBadge(alarm) {
  if (alarm.unresolved) {
    return badge(alarmTone(alarm), alarm.state === "no_data" ? "Fired, no data" : "Firing");
  }
  const text = { ok: "OK", pending: "Pending", no_data: "No data" }[alarm.state];
  return badge(alarm.state === "ok" ? "good" : "idle", text);
}

/** Why nobody is being told of it just now, if that is so. */
export function quietReason(alarm) {
  if (alarm.silenced_until) return `Silenced until ${moment(alarm.silenced_until)}`;
  return alarm.held && `Held, as ${alarm.held}`;
}

/** Opens the signal around the time at which an alarm, or an event of one, fired or cleared. */
export function waveformLink(alarm, time) {
  const { link, level_v: level } = alarm;
  if (!time || !linkNamed(link)) return null;
  const end = (time + WAVEFORM_SPAN_S / 2).toFixed(3);
  const href = withQuery("#history", { link, span_s: WAVEFORM_SPAN_S, end, level_v: level });
  return h("a.button", { href, "aria-label": `Waveform of ${alarmName(alarm)}` }, "Waveform");
}

export function acknowledgeButton(alarm) {
  const { rule, link } = alarm;
  const act = () => send("POST", "api/v1/alarms/acknowledge", { rule, link }).then(refreshStatus);
  return actionButton("Acknowledge", act, { "aria-label": `Acknowledge ${alarmName(alarm)}` });
}
