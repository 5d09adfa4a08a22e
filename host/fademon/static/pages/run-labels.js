// Cuts the runs' labels on a figure to the room that each has, which only the page knows.

const LETTER_PX = 7;
const MARGINS_PX = 120;
const LETTER = /&\w+;|./gsu; // the labels come escaped

/** fademon/figures/trends.py gives each label's share of the width as `customdata`. */
export function withFittedLabels(figure, widthPx) {
  const fitted = (trace) => {
    const room = (index) => (trace.customdata[index] * (widthPx - MARGINS_PX)) / LETTER_PX;
    return { ...trace, text: trace.text.map((text, index) => cut(text, Math.floor(room(index)))) };
  };
  const data = figure.data.map((trace) => (trace.mode === "text" ? fitted(trace) : trace));
  return { ...figure, data };
}

function cut(text, mostLetters) {
  const letters = text.match(LETTER);
  if (letters.length <= mostLetters) return text;
  return mostLetters < 3 ? "" : `${letters.slice(0, mostLetters - 2).join("")}…`;
}
