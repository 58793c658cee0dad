// One plot of up to three lines, such as the axes of a gyroscope.
import { trace } from "./decimation.js";
import { element } from "./dom.js";
import { Figure } from "./figure.js";

// A quiet stretch is not magnified beyond this share of the channel's whole range, or noise would look like motion.
const SMALLEST_RANGE_SHARE = 0.15;

const short = (value) => (Math.abs(value) < 10 && !Number.isInteger(value) ? value.toFixed(2) : Number(value.toPrecision(4)));

export class Panel {
  /** Each of `lines` is { name, colour, series }. Without a `series`, the line is not shown. */
  constructor(parent, title, subtitle, lines, fixedRange = null, leastSpan = 0) {
    this.lines = lines;
    this.fixedRange = fixedRange;
    this.leastSpan = leastSpan;
    this.legend = lines.map((line) => element("span", { style: `color: ${line.colour}` }));
    const name = element("div", { className: "name" }, element("b", {}, title.replaceAll("_", " ")), subtitle);
    const legend = element("div", { className: "legend" }, ...this.legend);
    this.scale = element("div", { className: "scale" });
    this.element = parent.appendChild(element("div", { className: "strip panel" }, name, this.scale, legend));
    this.figure = new Figure();
    // Not a Line each: Bokeh would build an index of their points for every drawing.
    this.source = this.figure.add("MultiLine", ["xs", "ys", "line_color"]);
    this.ready = this.figure.showIn(this.element);
  }

  draw(axis, groups) {
    if (this.element.hidden) return;
    const shown = this.lines.filter((line) => line.series);
    const traces = shown.map((line) => trace(line.series, groups));
    this.source.data = {
      xs: traces.map(({ x }) => x),
      ys: traces.map(({ y }) => y),
      line_color: shown.map((line) => line.colour),
    };
    this.figure.showTimes(axis.start, axis.end);
    this.#showValues(...(this.fixedRange ?? this.#rangeOf(groups[0].first, groups.at(-1).stop)));
  }

  /** Names the lines, with their values in a row unless that is null. */
  showLegend(row) {
    this.lines.forEach(({ name, series }, index) => {
      const value = series?.values[row] ?? NaN;
      this.legend[index].hidden = !series;
      this.legend[index].textContent = Number.isNaN(value) ? name : `${name} ${short(value)}`;
    });
  }

  /** Round limits, which seldom change while panning. */
  #rangeOf(first, stop) {
    const shown = this.lines.map((line) => line.series).filter(Boolean);
    const extremes = (from, to) => {
      const values = shown.flatMap((series) => series.extremes(from, to)).filter(Number.isFinite);
      return values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
    };
    const [low, high] = extremes(first, stop);
    const [lowest, highest] = extremes(0, shown[0].values.length);
    // A wild sample somewhere else must not flatten this stretch, so the magnification has a limit of its own.
    const smallest = Math.min(SMALLEST_RANGE_SHARE * (highest - lowest), 20 * (high - low));
    const size = Math.max(high - low, smallest, this.leastSpan) || Math.abs(low) || 1;
    const power = 10 ** Math.floor(Math.log10(size / 3));
    const step = power * [5, 2, 1].find((factor) => factor * power <= size / 3 || factor === 1);
    const middle = (low + high) / 2;
    return [Math.floor((middle - size / 2) / step) * step, Math.ceil((middle + size / 2) / step) * step];
  }

  #showValues(low, high) {
    if (low === this.low && high === this.high) return;
    [this.low, this.high] = [low, high];
    const margin = 0.08 * (high - low);
    const hasRoomForZero = Math.min(-low, high) > 0.28 * (high - low);
    // These are text in the page, since a Bokeh axis measures its labels again for every drawing.
    const ticks = (hasRoomForZero ? [low, 0, high] : [low, high]).map((value) => {
      const style = `bottom: ${(100 * (value - low + margin)) / (high - low + 2 * margin)}%`;
      return element("span", { style }, String(Number(value.toPrecision(5))));
    });
    this.scale.replaceChildren(...ticks);
    this.figure.plot.y_range.setv({ start: low - margin, end: high + margin });
  }
}
