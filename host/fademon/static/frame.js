// What surrounds every page: the theme switch, the connection, the alarms and the tab's title.
import { addressOf } from "./address.js";
import {
  acknowledgeButton,
  alarmKey,
  alarmName,
  alarmTone,
  isAttendedTo,
  quietReason,
  stateBadge,
  unresolvedAlarms,
  waveformLink,
} from "./alarm-parts.js";
import { h, update } from "./dom.js";
import { moment, sentence } from "./format.js";
import { status } from "./status.js";
import { currentTheme, onThemeChange, setTheme } from "./theme.js";
import { badge } from "./widgets.js";

const MOST_BANNERS = 2;
const THEME_KEY = "fademon-theme";

const byId = (id) => document.getElementById(id);

export function startFrame() {
  const other = () => (currentTheme() === "dark" ? "light" : "dark");
  const label = () => update(byId("theme"), other() === "dark" ? "Dark theme" : "Light theme");
  byId("skip").onclick = () => document.querySelector("main").focus();
  byId("theme").onclick = () => {
    setTheme(other());
    storage()?.setItem(THEME_KEY, currentTheme());
  };
  const stored = storage()?.getItem(THEME_KEY);
  if (stored === "light" || stored === "dark") setTheme(stored);
  onThemeChange(label);
  label();
  publishHeight(byId("banners"), "--banners-height");
}

/** Keeps a CSS variable at the height of something that stays in view, for others to stay clear. */
export function publishHeight(element, variable, signal) {
  const { style } = document.documentElement;
  const observer = new ResizeObserver(() =>
    style.setProperty(variable, `${element.offsetHeight}px`),
  );
  observer.observe(element);
  signal?.addEventListener("abort", () => {
    observer.disconnect();
    style.removeProperty(variable);
  });
}

export function showFrame(pageTitle) {
  const alarms = unresolvedAlarms();
  const alarmed = alarms.length > 0 && `⚠ ${alarms[0].rule}${more(alarms.length - 1)}`;
  const parts = [status.problem && "Offline", alarmed, pageTitle, "fademon"];
  document.title = parts.filter(Boolean).join(" · ");
  showConnection();
  const unlisted = alarms.length - MOST_BANNERS;
  update(
    byId("alarm-banner"),
    alarms.slice(0, MOST_BANNERS).map(alarmBanner),
    unlisted > 0 &&
      h("p.banner", h("a", { href: addressOf("alarms") }, `See all ${alarms.length} alarms`)),
  );
}

const more = (count) => (count > 0 ? ` +${count}` : "");

function showConnection() {
  const { problem, heardAt } = status;
  document.body.classList.toggle("offline", problem !== null);
  update(byId("connection"), problem ? badge("bad", "Offline") : badge("good", "Connected"));
  byId("offline").hidden = !problem;
  const since = heardAt ? `Nothing here has changed since ${moment(heardAt)}. ` : "";
  update(byId("offline"), problem && `${sentence(problem)} ${since}Reconnecting…`);
}

function alarmBanner(alarm) {
  return h(
    `div.banner.${isAttendedTo(alarm) ? "seen" : alarmTone(alarm)}`,
    { "data-key": alarmKey(alarm) },
    stateBadge(alarm),
    h("a", { href: addressOf("alarms") }, alarmName(alarm)),
    h("span.detail", { "aria-live": "off" }, alarm.detail),
    quietReason(alarm) && h("span.caption", quietReason(alarm)),
    waveformLink(alarm, alarm.fired_at),
    alarm.acknowledged_at ? h("span.caption", "Acknowledged") : acknowledgeButton(alarm),
  );
}

function storage() {
  try {
    return localStorage;
  } catch {
    return null; // the browser is set to refuse it
  }
}
