// Draws the figures that the report carries as JSON.
import { Plot } from "../static/plot.js";

for (const carrier of document.querySelectorAll("script.figure")) {
  const plot = new Plot();
  carrier.replaceWith(plot.element);
  plot.show(JSON.parse(carrier.textContent));
}

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  for (const section of document.querySelectorAll("details")) section.open = true;
});
