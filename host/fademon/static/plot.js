// A panel that draws a figure from fademon.figures, with its caption and its downloads.
import { h, update } from "./dom.js";
import { download } from "./download.js";
import { Legend } from "./legend.js";
import { inLocalTime, unixSeconds } from "./local-time.js";
import { noteItems } from "./notes.js";
import { plotTemplate } from "./plot-style.js";
import { currentTheme, onThemeChange } from "./theme.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false };
const EXPORT_SIZE = { width: 760, height: 460 };
const SCROLLS_BY_TOUCH = matchMedia("(pointer: coarse)").matches;

export class Plot {
  #figure = null;
  #zoom = {}; // plotly's own memory of it fails once a figure brings a new range
  #isDrawn = false;
  #isBehind = false;
  #isInView = false;
  #isHeld = false;
  #onSelect;
  #title = h("h3");
  #caption = h("figcaption.caption");
  #notes = h("ul.cautions");
  #legend = new Legend(() => this.#invalidate());
  #canvas = h("div.canvas", { role: "img", hidden: true });
  #blank = h("p.blank", "Loading…");
  #reset = h("button.quiet", { hidden: true, onclick: () => this.resetZoom() }, "Reset zoom");
  #svg = h("button.quiet", { disabled: true, onclick: () => this.#saveSvg() }, "SVG");
  #csv = h("button.quiet", { disabled: true, onclick: () => this.#saveCsv() }, "CSV");

  /** With `onSelect(start, end)`, dragging selects a time instead of zooming. `signal` ends it. */
  constructor({ signal, onSelect } = {}) {
    const tools = h("div.tools", this.#reset, this.#svg, this.#csv);
    const header = h("header", this.#title, tools);
    const body = [this.#notes, this.#legend.element, this.#canvas, this.#blank];
    this.element = h("figure.panel", header, this.#caption, body);
    this.#onSelect = onSelect;
    this.#watch(signal);
  }

  show(figure) {
    this.#figure = figure;
    this.element.dataset.figure = figure.name;
    update(this.#title, figure.title);
    update(this.#caption, figure.caption);
    update(this.#notes, noteItems(figure.notes));
    this.#legend.show(figure.data);
    this.#canvas.ariaLabel = `${figure.title}. The CSV download holds its numbers.`;
    this.#svg.ariaLabel = `Download ${figure.title} as SVG`;
    this.#csv.ariaLabel = `Download ${figure.title} as CSV`;
    const isEmpty = figure.data.length === 0;
    this.#canvas.hidden = this.#svg.disabled = this.#csv.disabled = isEmpty;
    this.#blank.hidden = !isEmpty;
    update(this.#blank, figure.blank);
    this.#invalidate();
  }

  resetZoom() {
    this.#zoom = {};
    this.#reset.hidden = true;
    this.#invalidate();
  }

  #watch(signal) {
    const view = new IntersectionObserver((entries) => {
      this.#isInView = entries.at(-1).isIntersecting;
      this.#catchUp();
    });
    const size = new ResizeObserver(() => {
      if (this.#isDrawn && this.#canvas.layout.width !== this.#canvas.clientWidth) this.#draw();
      else this.#catchUp(); // its tab may have been opened
    });
    view.observe(this.element);
    size.observe(this.#canvas);
    onThemeChange(() => this.#draw(), signal);
    this.#canvas.addEventListener("pointerdown", () => (this.#isHeld = true));
    for (const type of ["pointerup", "pointercancel"]) {
      // After plotly has finished the drag, which it does on the mouse event that follows.
      addEventListener(type, () => setTimeout(() => this.#release()), { signal });
    }
    signal?.addEventListener("abort", () => {
      view.disconnect();
      size.disconnect();
      Plotly.purge(this.#canvas);
      this.#figure = null;
    });
  }

  #release() {
    this.#isHeld = false;
    this.#catchUp();
  }

  #invalidate() {
    this.#isBehind = true;
    this.#catchUp();
  }

  /** Drawing is the page's main cost, so a figure out of view is drawn once and then waits. */
  #catchUp() {
    if (!this.#isBehind || this.#isHeld) return;
    if (this.#isInView) this.#draw();
    else if (!this.#isDrawn) setTimeout(() => this.#isDrawn || this.#draw());
  }

  #draw() {
    this.#isBehind = true; // and stays so in a closed tab, where it has no width
    if (!this.#figure || !this.#canvas.clientWidth) return;
    const { data, layout } = this.#styled(currentTheme());
    const size = { width: this.#canvas.clientWidth, height: this.#canvas.clientHeight };
    Plotly.react(this.#canvas, data, { ...layout, ...size, showlegend: false }, CONFIG);
    if (!this.#isDrawn) this.#listen();
    this.#isDrawn = true;
    this.#isBehind = false;
  }

  #styled(theme) {
    const { data, layout } = inLocalTime(structuredClone(this.#figure));
    for (const [name, range] of Object.entries(this.#zoom)) {
      // Ticks that suit the whole range may all lie outside the zoom.
      const { dtick, tickvals, ticktext, ...axis } = layout[name];
      layout[name] = { ...axis, range: [...range], nticks: 5 };
    }
    const dragmode = SCROLLS_BY_TOUCH ? false : "zoom";
    return {
      data: this.#legend.chosen(data),
      layout: { ...layout, template: plotTemplate(theme), dragmode },
    };
  }

  #listen() {
    this.#canvas.on("plotly_doubleclick", () => this.resetZoom());
    this.#canvas.on("plotly_relayout", (change) => {
      for (const axis of ["xaxis", "yaxis"]) {
        if (Object.keys(change).some((key) => key.startsWith(`${axis}.range`))) {
          this.#dragged(axis, [...this.#canvas.layout[axis].range]);
        }
      }
      setTimeout(() => this.#invalidate());
    });
  }

  #dragged(axis, range) {
    if (this.#onSelect) {
      this.#onSelect(...range.map(unixSeconds));
    } else {
      this.#zoom[axis] = range;
      this.#reset.hidden = false;
    }
  }

  /** Always on white, for print. */
  async #saveSvg() {
    const options = { format: "svg", imageDataOnly: true, ...EXPORT_SIZE };
    const svg = await Plotly.toImage(this.#styled("light"), options);
    download(`${this.#figure.name}.svg`, "image/svg+xml", svg);
  }

  #saveCsv() {
    download(`${this.#figure.name}.csv`, "text/csv", this.#figure.csv);
  }
}
