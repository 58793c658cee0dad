// A strip of coloured stretches, such as the labels or the model's decisions, with a row of marks below.
import { element } from "./dom.js";
import { Figure } from "./figure.js";
import { firstWhere } from "./time_axis.js";

// Heights run from 0 at the bottom of the lane to 1 at its top.
const BAND = { bottom: 0.24, top: 1, alpha: 1 };
const MARK = { bottom: 0.04, top: 0.19, alpha: 1 };
const TICK = { bottom: 0, top: 0.24, alpha: 1, colour: "#1d232a" };
const FLAG = { bottom: 0, top: 1, alpha: 1, colour: "#c2008f" };
const BACKGROUND = "#f5f7f9";
const LETTER_PIXELS = 8.5;
const SMALLEST_TICK_SPACING_PIXELS = 4;
const BOX_FIELDS = { left: "left", right: "right", bottom: "bottom", top: "top", fill_color: "colour", fill_alpha: "alpha" };

/** The stretch that holds a row. Stretches are sorted arrays that start with [first row, row after]. */
export function stretchAt(stretches, row) {
  const found = stretches[firstWhere(stretches, ([, stop]) => stop > row)];
  return found && found[0] <= row ? found : null;
}

export class Lane {
  constructor(parent, title, className = "") {
    const name = element("div", { className: "name" }, title);
    this.element = parent.appendChild(element("div", { className: `strip lane ${className}` }, name));
    const figure = (this.figure = new Figure());
    this.boxes = figure.add("Quad", Object.keys(BOX_FIELDS), { line_color: null });
    this.names = figure.add("Text", ["x", "text", "text_color"], {
      y: (BAND.bottom + BAND.top) / 2,
      text_align: "center",
      text_baseline: "middle",
      text_font: "system-ui",
      text_font_size: "12px",
      text_font_style: "bold",
    });
    this.ready = figure.showIn(this.element);
  }

  /**
   * `view` is { axis, start, end, pixels }. `styleOf(stretch)` gives { text, colour, alpha }, or null for nothing.
   * `marks` and `flags` are runs of rows, and `ticks` are rows. A flag stands across the whole lane.
   */
  draw(view, { stretches, styleOf, marks, markColour, ticks = [], flags = [] }) {
    const boxes = boxesOf(view, stretches, styleOf, 1);
    const pixelS = (view.end - view.start) / view.pixels;
    const named = boxes.filter((box) => box.right - box.left > (box.text.length * LETTER_PIXELS + 4) * pixelS);
    const all = [
      ...[{ left: view.start, right: view.end, colour: BACKGROUND }, ...boxes].map((box) => ({ ...BAND, ...box })),
      ...boxesOf(view, marks, () => ({ ...MARK, colour: markColour }), 2),
      ...boxesOf(view, flags, () => FLAG, 4),
      ...timesOfTicks(view, ticks).map((time) => ({ ...TICK, left: time - pixelS / 2, right: time + pixelS / 2 })),
    ];
    const columns = Object.entries(BOX_FIELDS).map(([column, name]) => [column, all.map((box) => box[name])]);
    this.boxes.data = Object.fromEntries(columns);
    this.names.data = {
      x: named.map((box) => (box.left + box.right) / 2),
      text: named.map((box) => box.text),
      text_color: named.map((box) => (box.alpha === 1 && isDark(box.colour) ? "#ffffff" : "#1d232a")),
    };
    this.figure.showTimes(view.start, view.end);
  }
}

/** The stretches in view, cut to it and at gaps. Those that would lie under the box before them are left out. */
function boxesOf({ axis, start, end, pixels }, stretches, styleOf, leastPixels) {
  const leastS = (leastPixels * (end - start)) / pixels;
  const boxes = [];
  let index = firstWhere(stretches, ([, stop]) => axis.timeOf(stop) > start);
  for (; index < stretches.length && axis.timeOf(stretches[index][0]) < end; index++) {
    for (const piece of axis.piecesOf(...stretches[index])) {
      const [left, right] = [Math.max(piece[0], start), Math.min(piece[1], end)];
      const style = left <= right && right > (boxes.at(-1)?.right ?? -Infinity) && styleOf(stretches[index]);
      if (style) boxes.push({ ...style, left, right: Math.max(right, left + leastS) });
    }
  }
  return boxes;
}

/** The times of the ticks in view, or none if they would merge into a smear. */
function timesOfTicks({ axis, start, end, pixels }, rows) {
  const [from, to] = [start, end].map((time) => firstWhere(rows, (row) => axis.timeOf(row) >= time));
  const haveRoom = (to - from) * SMALLEST_TICK_SPACING_PIXELS < pixels;
  return haveRoom ? rows.slice(from, to).map((row) => axis.timeOf(row)) : [];
}

function isDark(colour) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue < 140;
}
