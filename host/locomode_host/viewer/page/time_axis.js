// The recording's rows and their times, and the part of them that is in view. Times are in seconds.
import { clamp } from "./dom.js";

const FIRST_VIEW_S = 30;
const CLOSEST_VIEW_S = 0.2;

/** The index of the first item for which `isPast` holds. It must hold for all later items too. */
export function firstWhere(items, isPast) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Sends "move" when the view changes. */
export class TimeAxis extends EventTarget {
  constructor(times, gapS) {
    super();
    this.times = times;
    this.rows = times.length;
    this.first = times[0];
    const usualStep = (times.at(-1) - times[0]) / (this.rows - 1) || 0.01;
    this.last = times.at(-1) + usualStep;
    this.gapS = Math.max(gapS, 3 * usualStep);
    this.gapRows = []; // each is the first row after a gap
    for (let row = 1; row < this.rows; row++) if (times[row] - times[row - 1] > this.gapS) this.gapRows.push(row);
    this.start = this.first;
    this.end = Math.min(this.last, this.first + FIRST_VIEW_S);
  }

  get span() {
    return this.end - this.start;
  }

  /** The time of a row. The row after the last one is the end of the recording. */
  timeOf(row) {
    return row < this.rows ? this.times[row] : this.last;
  }

  /** The [start, end] times of a run of rows, in several pieces if it has gaps. */
  *piecesOf(first, stop) {
    for (let gap = firstWhere(this.gapRows, (row) => row > first); first < stop; gap++) {
      const next = Math.min(this.gapRows[gap] ?? stop, stop);
      yield [this.timeOf(first), next === this.gapRows[gap] ? this.times[next - 1] : this.timeOf(next)];
      first = next;
    }
  }

  hasSampleAt(time) {
    const row = this.rowAt(time);
    const isInGap = this.timeOf(row + 1) - this.times[row] > this.gapS && time > this.times[row];
    return time >= this.first && time <= this.last && !isInGap;
  }

  rowFrom(time) {
    return firstWhere(this.times, (each) => each >= time);
  }

  /** The row whose sample is in force at a time. */
  rowAt(time) {
    return Math.max(0, firstWhere(this.times, (each) => each > time) - 1);
  }

  nearestRow(time) {
    const row = this.rowFrom(time);
    return row > 0 && time - this.timeOf(row - 1) < this.timeOf(row) - time ? row - 1 : row;
  }

  /** Where a time lies in the view, from 0 at the left to 1 at the right. */
  shareOf(time) {
    return (time - this.start) / this.span;
  }

  show(start, span) {
    span = this.#allowed(span);
    this.start = clamp(start, this.first, this.last - span);
    this.end = this.start + span;
    this.dispatchEvent(new Event("move"));
  }

  showAround(time, span = this.span) {
    this.show(time - span / 2, span);
  }

  pan(share) {
    this.show(this.start + share * this.span, this.span);
  }

  /** The time `fixed` stays where it is on the screen. */
  zoom(factor, fixed) {
    const span = this.#allowed(this.span * factor);
    this.show(fixed - this.shareOf(fixed) * span, span);
  }

  #allowed(span) {
    return Math.min(Math.max(span, CLOSEST_VIEW_S), this.last - this.first);
  }
}
