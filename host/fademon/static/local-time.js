// Plotly knows no time zones. Figures hold Unix milliseconds, which are shifted here for display.

/** `2026-01-31T14:05:09.000` by the browser's clock. */
export function localStamp(unixMs) {
  const offsetMs = new Date(unixMs).getTimezoneOffset() * 60_000;
  return new Date(unixMs - offsetMs).toISOString().slice(0, -1);
}

/** Unix seconds of a stamp from plotly or from a date field. Plotly leaves out trailing zeros. */
export function unixSeconds(stamp) {
  const [year, month, day, hour = 0, minute = 0, second = 0] = stamp.split(/[-T :]/).map(Number);
  return new Date(year, month - 1, day, hour, minute).getTime() / 1000 + second;
}

export function inLocalTime({ data, layout }) {
  if (layout.xaxis.type !== "date") return { data, layout };
  const shift = (value) => (value === null ? null : localStamp(value));
  const days = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium" });
  const text = `${layout.xaxis.title.text}, ${days.formatRange(...layout.xaxis.range)}`;
  const title = { ...layout.xaxis.title, text };
  return {
    data: data.map((trace) => ({ ...trace, x: trace.x.map(shift) })),
    layout: {
      ...layout,
      xaxis: { ...layout.xaxis, title, range: layout.xaxis.range.map(shift) },
      shapes: layout.shapes.map((shape) => ({
        ...shape,
        x0: shift(shape.x0),
        x1: shift(shape.x1),
      })),
    },
  };
}
