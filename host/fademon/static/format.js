// Numbers and times for people to read. fademon/figures/numbers.py follows the same rules.

export const UNDEFINED = "–";
const PREFIXES = { "-12": "p", "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M", 9: "G" };
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const SPANS = [
  ["d", 86400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

const isUndefined = (value) => value === null || value === undefined;
const withUnit = (text, unit) => `${text.replace("-", "−")} ${unit}`.trimEnd();
const powerOf = (value) => Number(value.toExponential(2).split("e")[1]);

export function number(value, unit = "") {
  if (isUndefined(value)) return UNDEFINED;
  if (value === 0) return withUnit("0", unit);
  const power = powerOf(value);
  if (power >= -3 && power < 6) return withUnit(value.toFixed(Math.max(0, 2 - power)), unit);
  const raised = String(power).replace(/./g, (digit) => SUPERSCRIPTS[digit] ?? "⁻");
  return withUnit(`${value.toExponential(2).split("e")[0]}×10${raised}`, unit);
}

export function quantity(value, unit) {
  if (!value) return number(value, unit);
  const power = 3 * Math.floor(powerOf(value) / 3);
  if (!(power in PREFIXES) || (unit === "s" && power > 0)) return number(value, unit);
  return number(value / 10 ** power, PREFIXES[power] + unit);
}

export const percent = (share) => number(isUndefined(share) ? null : 100 * share, "%");
export const setting = (value, unit) => withUnit(String(value), unit);
export const count = (value) => value.toLocaleString("en");

/** In its two largest units: 2 min 5 s. */
export function duration(seconds) {
  if (seconds > 0 && seconds < 1) return quantity(seconds, "s");
  const whole = Math.round(Math.max(0, seconds));
  const index = SPANS.findIndex(([, size]) => whole >= size);
  const [[unit, size], [smallUnit, smallSize] = []] = SPANS.slice(index);
  const rest = Math.floor((whole % size) / smallSize);
  return `${Math.floor(whole / size)} ${unit}${rest ? ` ${rest} ${smallUnit}` : ""}`;
}

/** The local time, with the date unless that is today. */
export function moment(unixSeconds) {
  const date = new Date(1000 * unixSeconds);
  const time = date.toLocaleTimeString("en-GB");
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString("en-GB", { dateStyle: "medium" })} ${time}`;
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
}
