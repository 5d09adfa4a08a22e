// Warnings, each after its code. The same elements as fademon/report/markup.py makes.
import { h } from "./dom.js";

/** The items of a list of `{code, text}`. A Summary from an older release has no codes. */
export const noteItems = (notes) =>
  notes.map(({ code, text }) => h("li", code && [h("code", code), " "], text));
