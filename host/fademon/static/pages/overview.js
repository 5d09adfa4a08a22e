// A card for each link, and for each board that cannot be heard.
import { addressOf } from "../address.js";
import { alarmTone, unresolvedAlarms } from "../alarm-parts.js";
import { h, update } from "../dom.js";
import { duration, number, percent, quantity, sentence, setting, UNDEFINED } from "../format.js";
import { roundTop, sparkline } from "../sparkline.js";
import { status, watchStatus } from "../status.js";
import { unwatched } from "../verdict.js";
import { badge, linkBadges, noLinks, reading, staleNote } from "../widgets.js";

const SHAPES = { "one-peak": "One peak", blockage: "Blockage" };

export function overviewPage(signal) {
  const cards = h("div.cards");
  watchStatus(() => {
    const unheard = status.boards.filter((board) => board.problem && !hasLink(board));
    const all = [...status.links.map(linkCard), ...unheard.map(boardCard)];
    update(cards, all.length > 0 ? all : noLinks());
  }, signal);
  return [h("h1", "Overview"), cards];
}

function linkCard(link) {
  const title = h("h2", h("a", { href: addressOf("link", { link: link.name }) }, link.name));
  const scope = `Over ${duration(link.window_s)}, at ${setting(link.threshold_db, "dB")} from the mean`;
  const [fadeRate, ...others] = readings(link).map(reading);
  const top = roundTop(link.lcr_sparkline_hz);
  const trend = h(
    "div.trend",
    h("small", `${top} /s`),
    sparkline(link.lcr_sparkline_hz, top),
    h("small.ends", h("span", "2 min ago"), h("span", link.state === "live" ? "now" : "latest")),
  );
  return h(
    "article.panel.card",
    { "data-key": link.name, "data-end": link.end },
    h("header", title, linkBadges(link)),
    staleNote(link),
    h(
      link.state === "live" ? "div.figures" : "div.figures.stale",
      h("div.lead", h("dl", fadeRate), trend),
      h("dl.readings", others),
    ),
    h("footer", alarmBadges(link), h("small", scope)),
  );
}

function readings(link) {
  // Warnings and figures without noise come from the host's slower analysis, of a longer stretch.
  const over = (text) => text && `${text} (last ${duration(status.analysed_s)})`;
  const notes = link.is_unlit
    ? link.notes
    : link.notes.map(({ code, text }) => ({ code, text: over(text) }));
  const lcr = { notes, aside: over(link.lcr_aside) };
  const afd = { aside: over(link.afd_aside) };
  const advice = link.is_unlit ? "Above the dark level" : "Set volts_per_watt to see it as power";
  const power =
    link.received_w === null
      ? ["Mean level", quantity(link.mean_v, "V"), advice]
      : ["Received power", quantity(link.received_w, "W"), "Mean optical power at the detector"];
  // A reading takes what follows a plain space for its unit.
  const shape = SHAPES[link.shape]?.replace(" ", "\u00a0") ?? UNDEFINED;
  return [
    ["Fade rate (LCR)", number(link.lcr_hz, "/s"), "Fades that begin each second", lcr],
    ["Fade duration (AFD)", quantity(link.afd_s, "s"), "How long a fade lasts, on average", afd],
    ["Outage", percent(link.outage), "Share of the time spent in a fade"],
    power,
    ["Scintillation index", number(link.scintillation_index), "Variance over squared mean"],
    ["Shape", shape, "Of the density; blockage adds a second peak toward dark"],
    ["Observed", percent(link.observed_share), "Share of the window that has data"],
  ].map(([name, text, hint, more]) => ({ name, text, hint, ...more }));
}

function alarmBadges(link) {
  const alarms = unresolvedAlarms().filter((alarm) => alarm.link === link.name);
  const badges = alarms.map((alarm) => badge(alarmTone(alarm), alarm.rule));
  const lack = unwatched(link);
  const calm = badge(link.state === "live" && !lack ? "good" : "idle", "No alarms");
  return h("span.badges", badges.length > 0 ? badges : calm, lack && badge("idle", lack));
}

const hasLink = (board) => status.links.some((link) => board.links.includes(link.name));

function boardCard(board) {
  const state = board.links.length > 0 ? "No blocks" : "Not heard";
  return h(
    "article.panel.card",
    { "data-key": `board ${board.address}` },
    h("header", h("h2", board.name), badge("bad", state)),
    h("p.nothing", sentence(board.problem)),
  );
}
