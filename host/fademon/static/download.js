// Saves text as a file.
import { h } from "./dom.js";

const KEEP_MS = 60_000; // browsers give no sign of having read the address

export function download(fileName, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  h("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}
