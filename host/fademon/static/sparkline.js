// A small line of recent values, from zero up, with the newest at the right.
import { h } from "./dom.js";

const SLOTS = 60;

export function sparkline(values, top) {
  const stretches = [[]];
  values.forEach((value, index) => {
    if (value === null) stretches.push([]);
    else stretches.at(-1).push([SLOTS - values.length + index, 1 - value / top]);
  });
  const drawn = stretches.filter((points) => points.length > 0);
  const line = (points) => `M${points.join("L")}h0`;
  const area = (points) => `${line(points)}V1H${points[0][0]}Z`;
  return h(
    "svg.sparkline",
    { viewBox: `0 0 ${SLOTS - 1} 1`, preserveAspectRatio: "none", "aria-hidden": "true" },
    h("path.area", { d: drawn.map(area).join("") }),
    h("path.line", { d: drawn.map(line).join("") }),
  );
}

/** The next round number up, so that the scale seldom moves. */
export function roundTop(values) {
  const peak = Math.max(0, ...values) || 1;
  const decade = 10 ** Math.floor(Math.log10(peak));
  return Number(([2, 5, 10].find((step) => step * decade > peak) * decade).toPrecision(1));
}
