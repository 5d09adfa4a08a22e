// What is firing, the silences, the rules, delivery and the history.
import {
  acknowledgeButton,
  alarmKey,
  alarmName,
  alarmTone,
  quietReason,
  stateBadge,
  unresolvedAlarms,
  waveformLink,
} from "../alarm-parts.js";
import { get, send } from "../api.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { actionButton, choice, formDialog, formField } from "../form.js";
import { duration, moment, sentence } from "../format.js";
import { refreshStatus, status, watchStatus } from "../status.js";
import { listing } from "../table.js";
import { badge, panel } from "../widgets.js";
import { deliveryPanel } from "./delivery.js";
import { deleteRule, editRule } from "./rule-form.js";

const REFRESH_MS = 1500;
const EVENTS_A_PAGE = 25;
const MOST_EVENTS = 10_000;
const SILENCES_S = [900, 3600, 14400, 86400, 604800];
const SOURCES = { default: "Default", config: "Configuration", api: "Dashboard or API" };

export function alarmsPage(signal) {
  const [firing, quiet, silences, rules, events] = Array.from({ length: 5 }, () => h("div"));
  const older = h("button", { onclick: showOlder }, "Show older");
  const silencePanel = panel("Silences", silences);
  const add = h("button.primary", { onclick: () => editRule(null, changed) }, "Add a rule");
  const delivery = deliveryPanel(changed);
  const stored = h(
    "div.stack",
    silencePanel,
    panel("Rules", rules, add),
    delivery.element,
    panel("History", events, older),
  );
  let limit = EVENTS_A_PAGE;

  const { notice, refresh } = feed({
    element: stored,
    load: () =>
      Promise.all([
        get("api/v1/silences"),
        get("api/v1/rules"),
        get("api/v1/alarms/history", { notable_only: true, limit }),
        get("api/v1/alarms/targets"),
      ]),
    show([silenceList, ruleList, eventList, targets]) {
      silencePanel.hidden = silenceList.length === 0;
      older.hidden = eventList.length < limit;
      update(silences, silenceTable(silenceList, changed));
      update(rules, ruleTable(ruleList, changed));
      update(events, eventTable(eventList));
      delivery.show(targets);
    },
    everyMs: REFRESH_MS,
    signal,
  });

  function changed() {
    return Promise.all([refresh(), refreshStatus()]);
  }

  function showOlder() {
    limit = Math.min(4 * limit, MOST_EVENTS);
    refresh();
  }

  watchStatus(() => {
    const others = status.alarms.filter((alarm) => !alarm.unresolved);
    others.sort((a, b) => !a.metric - !b.metric); // the host's own, which have no reading, go last
    update(firing, stateTable(unresolvedAlarms(), "Nothing is firing.", changed));
    update(quiet, stateTable(others, "Rules are listed here once a link has been heard.", changed));
  }, signal);
  return [h("h1", "Alarms"), panel("Firing", firing), panel("Watching", quiet), notice, stored];
}

function stateTable(alarms, whenEmpty, onChange) {
  const row = (alarm) => {
    const silence = { "data-key": "silence", "aria-label": `Silence ${alarmName(alarm)}` };
    const actions = [
      waveformLink(alarm, alarm.fired_at),
      alarm.unresolved && !alarm.acknowledged_at && acknowledgeButton(alarm),
      !alarm.silenced_until &&
        h("button", { ...silence, onclick: () => askSilence(alarm, onChange) }, "Silence"),
    ];
    const notes = [
      alarm.unresolved && alarm.acknowledged_at && `Acknowledged ${moment(alarm.acknowledged_at)}`,
      quietReason(alarm),
    ];
    const since = moment(alarm.unresolved ? (alarm.fired_at ?? alarm.since) : alarm.since);
    const detail = [alarm.detail, notes.map((note) => note && h("small", note))];
    const name = [h("strong", alarmName(alarm)), h("small", alarm.severity)];
    return {
      key: alarmKey(alarm),
      cells: [stateBadge(alarm), name, detail, since, h("div.actions", actions)],
    };
  };
  return listing(["State", "Alarm", "Reading", "Since", ""], alarms.map(row), whenEmpty);
}

function askSilence(alarm, onChange) {
  const lengths = SILENCES_S.map((seconds) => [seconds, duration(seconds)]);
  const { rule, link } = alarm;
  formDialog({
    title: `Silence ${alarmName(alarm)}`,
    fields: [
      h("p.wide", "Notifications are held back. The alarm still shows here and in the history."),
      formField("For", choice("duration_s", lengths, 3600)),
      formField("Comment", h("input", { name: "comment" })),
    ],
    action: "Silence",
    submit: (values) => send("POST", "api/v1/silences", { ...values, rule, link }).then(onChange),
  });
}

function silenceTable(silences, onChange) {
  const row = ({ id, rule, link, ends_at: endsAt, comment }) => {
    const end = () => send("DELETE", `api/v1/silences/${id}`).then(onChange);
    const name = alarmName({ rule: rule ?? "every rule", link: link ?? "every link" });
    const actions = h("div.actions", actionButton("End now", end));
    return { key: id, cells: [h("strong", name), moment(endsAt), comment, actions] };
  };
  return listing(["Alarm", "Until", "Comment", ""], silences.map(row));
}

function ruleTable(rules, onChange) {
  const row = (rule) => {
    const hasVersions = rules.some((other) => other !== rule && other.name === rule.name);
    const label = hasVersions && rule.link ? `${rule.name} on ${rule.link}` : rule.name;
    const button = (text, onclick) =>
      h("button", { onclick, "aria-label": `${text} ${label}` }, text);
    const others = hasVersions ? "every other link" : "every link";
    const actions = [
      button("Edit", () => editRule(rule, onChange)),
      rule.source === "api" && button("Delete", () => askDelete(rule, onChange)),
    ];
    const name = h(
      "span.badges",
      h("strong", rule.name),
      !rule.enabled && badge("idle", "Off"),
      rule.warning && badge("warn", "Watches nothing"),
    );
    const when = [
      rule.description,
      h("small", `${rule.severity}, on ${rule.link ?? others}`),
      rule.warning && h("small", sentence(rule.warning)),
    ];
    return {
      key: JSON.stringify(rule),
      cells: [name, when, SOURCES[rule.source], h("div.actions", actions)],
    };
  };
  return listing(["Rule", "Fires on", "Set by", ""], rules.map(row), "There are no rules.");
}

function askDelete(rule, onChange) {
  formDialog({
    title: `Delete the rule ${rule.name}?`,
    fields: h("p.wide", "A default or configured rule of the same name comes back into force."),
    action: "Delete",
    submit: () => deleteRule(rule).then(onChange),
  });
}

function eventTable(events) {
  const row = (event) => {
    const kinds = {
      fired: [alarmTone(event), "Fired"],
      resolved: ["good", "Cleared"],
      acknowledged: ["idle", "Acknowledged"],
    };
    const detail = [event.detail, event.late && h("small", "Judged from blocks fetched later")];
    return {
      cells: [
        badge(...kinds[event.event]),
        h("strong", alarmName(event)),
        detail,
        moment(event.time),
        h("div.actions", event.event !== "acknowledged" && waveformLink(event, event.time)),
      ],
    };
  };
  const head = ["Event", "Alarm", "Reading", "Time", ""];
  return listing(head, events.map(row), "Nothing has fired yet.");
}
