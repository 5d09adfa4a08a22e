// Tables: those that fademon.figures defines, and lists that a page makes itself.
import { h } from "./dom.js";
import { noteItems } from "./notes.js";

/** The same elements as fademon/report/markup.py makes. */
export function tablePanel({ name, title, caption, head, rows, notes = [], text_columns: texts }) {
  const alignment = (index) => (index >= texts ? "number" : null);
  const row = ({ cells: [first, ...others], hint, is_code: isCode, marks = {} }) => {
    const marksOf = (index) => marks[index]?.map((code) => h("span.mark", code));
    const cell = (text, index) =>
      h("td", { class: alignment(index) }, isCode ? h("code", text) : lines(text), marksOf(index));
    return h(
      "tr",
      h("th", { scope: "row" }, lines(first, hint), marksOf(0)),
      others.map((text, index) => cell(text, index + 1)),
    );
  };
  const heads = head.map((text, index) => h("th", { scope: "col", class: alignment(index) }, text));
  const table = h(
    "table",
    head.length > 0 && h("thead", h("tr", heads)),
    h("tbody", rows.map(row)),
  );
  return h(
    "section.panel",
    { "data-table": name },
    h("header", h("h3", title)),
    h("p.caption", caption),
    h("div.scrolls", { tabindex: 0, role: "group", "aria-label": title }, table),
    h("ul.cautions", noteItems(notes)),
  );
}

/** Rows of `[name, value, hint]`. */
export function factPanel(name, title, facts) {
  const rows = facts.map(([label, text, hint]) => ({ cells: [label, text], hint }));
  return tablePanel({ name, title, head: [], rows, text_columns: 1 });
}

/** Rows of `{key, cells}`, which a phone shows as cards. With no rows, `whenEmpty` is shown. */
export function listing(head, rows, whenEmpty) {
  if (rows.length === 0) return h("p.nothing", whenEmpty);
  const row = ({ key, cells }) =>
    h(
      "tr",
      { "data-key": key },
      cells.map((cell, i) => h("td", { "data-head": head[i] }, cell)),
    );
  const heads = head.map((text) => (text ? h("th", { scope: "col" }, text) : h("td")));
  return h("table.listing", h("thead", h("tr", heads)), h("tbody", rows.map(row)));
}

function lines(text, hint) {
  const [main, ...asides] = text.split("\n");
  return h(
    "span",
    main,
    [...asides, hint].map((line) => line && h("small", line)),
  );
}
