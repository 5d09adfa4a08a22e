// The rules that people most often want, to start the form from.

const FADES = { threshold_db: -3, window_s: 10, severity: "warning", enabled: true };

// A limit that depends on the link is null, and `timesPresent` proposes one from the present value.
export const PRESETS = [
  {
    title: "Frequent fades",
    rule: { ...FADES, name: "fade-rate", metric: "lcr_channel_hz", above: null },
    timesPresent: 2,
  },
  {
    title: "A long fade",
    rule: { ...FADES, name: "long-fade", metric: "fade_s", threshold_db: -10, above: 0.1 },
  },
  {
    title: "High outage",
    rule: { ...FADES, name: "outage", metric: "outage", above: null },
    timesPresent: 2,
  },
  {
    title: "Lost packets",
    rule: { ...FADES, name: "lost-packets", metric: "packet_outage", packet_s: 0.001, above: null },
    timesPresent: 2,
  },
  {
    title: "Dim light",
    rule: { ...FADES, name: "dim-light", metric: "mean_v", below: null },
    timesPresent: 0.5,
  },
];

/** A preset's rule, under a name that none of `rules` has. */
export function ruleOf({ rule }, rules) {
  const taken = new Set(rules.map(({ name }) => name));
  let name = rule.name;
  for (let copy = 2; taken.has(name); copy++) name = `${rule.name}-${copy}`;
  return { ...rule, name };
}

/** To two digits. Null where the present value gives no limit that the metric could pass. */
export function proposedLimit({ timesPresent }, value, metric) {
  const limit = Number((timesPresent * value).toPrecision(2));
  return limit > 0 && !(metric.is_share && limit >= 1) ? limit : null;
}
