// Whether a link's board, its connection and the host are keeping up.
import { get } from "../api.js";
import { h, update } from "../dom.js";
import { feed } from "../feed.js";
import { count, duration, percent, quantity, sentence, UNDEFINED } from "../format.js";
import { factPanel } from "../table.js";
import { reading } from "../widgets.js";
import { linkHeading } from "./link-heading.js";

const REFRESH_MS = 1000;

export function healthPage(signal, name) {
  const content = h("div.stack");
  const problems = h("ul.warnings");
  const { notice } = feed({
    element: content,
    load: () => get(`api/v1/links/${encodeURIComponent(name)}/health`),
    show(health) {
      const { report, connection, storage_failure: storage } = health;
      const ofBoard = report ? [...report.notices, ...report.faults] : [];
      const texts = [connection?.problem, storage, ...ofBoard].filter(Boolean);
      update(
        problems,
        texts.map((text) => h("li", sentence(text))),
      );
      update(
        content,
        report
          ? h("dl.readings.panel", readings(health))
          : h("p.notice", "The board has not reported its health."),
        h("div.grid", report && boardPanel(report, health.board_alarms), hostPanel(health)),
      );
    },
    everyMs: REFRESH_MS,
    signal,
  });
  return [linkHeading(name, [], content, signal), notice, problems, content];
}

function readings({ report, lost_blocks: lostBlocks }) {
  return [
    ["Board CPU", percent(report.cpu_share), "Of one core, used by the daemon"],
    ["Board memory", quantity(report.memory_bytes, "B"), "Held by the daemon"],
    ["Ring headroom", percent(report.ring_headroom), "Free part of the sample buffer"],
    ["Lost samples", count(report.lost_samples), "Since the daemon started"],
    ["Clipped samples", count(report.clipped_samples), "At the limit of the input"],
    ["Lost blocks", count(lostBlocks), "Missed by the host, for good"],
  ].map(([name, text, hint]) => reading({ name, text, hint }));
}

function boardPanel(report, alarms) {
  const raised = alarms.filter((alarm) => alarm.state === "firing").map((alarm) => alarm.rule);
  return factPanel("board", "Board", [
    ["Version", report.version, "Of the daemon"],
    ["Source", report.source, "Where the samples come from"],
    ["Kernels", report.kernels, "The instruction set that counts them"],
    ["Calibration", report.calibration, "What turns the converter's codes into volts"],
    [
      "Dark level",
      report.dark_date ? `measured ${report.dark_date.slice(0, 10)}` : UNDEFINED,
      report.dark_date
        ? `Uncertain by ${quantity(report.dark_uncertainty_v, "V")}`
        : "Measure it with fademon dark",
    ],
    ["Clips at", quantity(report.ceiling_v, "V"), "The level above dark that fills the converter"],
    ["Running for", duration(report.stream_s), `${count(report.input_samples)} samples read`],
    ["Ring", quantity(report.ring_s, "s"), "How long the daemon may stall without loss"],
    ["Backlog", duration(report.backlog_s), "Blocks that the board can send again"],
    ["Its own alarms", raised.join(", ") || "none firing", "Rules that the board judges by itself"],
  ]);
}

function hostPanel({ connection, ...health }) {
  const dropped = connection && connection.malformed_messages + connection.oversize_messages;
  return factPanel("host", "Host and connection", [
    ["Version", health.host_version, "Of the host"],
    ["Board", connection?.name ?? "no longer followed", "The board that carries this link"],
    ["Address", connection?.address ?? UNDEFINED, "Where the host reaches it"],
    [
      "Encrypted",
      connection ? (connection.encrypted ? "yes" : "no") : UNDEFINED,
      "With CURVE keys",
    ],
    ["Blocks received", count(health.blocks), "Since the host started"],
    [
      "Messages dropped",
      connection ? count(dropped) : UNDEFINED,
      connection?.last_dropped ?? "Malformed or too large",
    ],
    [
      "History",
      health.storage_failure ? "cannot be written" : "being written",
      "To the host's disk",
    ],
  ]);
}
