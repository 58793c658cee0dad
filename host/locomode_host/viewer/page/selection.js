// What the user has picked: a cursor in time, and a run of rows to label.
import { firstWhere } from "./time_axis.js";

/** Sends "change" for any change, and "seek" when the user has moved the cursor. */
export class Selection extends EventTarget {
  cursor = null; // a time
  hover = null; // the time under the mouse
  rows = null; // [first row, row after]
  #anchor = null; // the row from which `endAtCursor` selects
  #isMarked = false; // the user has set the anchor with `startAtCursor`

  constructor(axis, snapping, labels) {
    super();
    Object.assign(this, { axis, snapping, labels });
  }

  /** Selects the rows between two rows, in either order. */
  select(one, other) {
    this.rows = one === other ? null : [Math.min(one, other), Math.max(one, other)];
    this.#anchor = Math.min(one, other);
    this.#isMarked = false;
    this.#changed();
  }

  /** Returns the rows, and unselects them. The next selection by key starts where they end. */
  take() {
    const { rows } = this;
    if (rows) this.select(rows[1], rows[1]);
    return rows;
  }

  clear() {
    this.rows = null;
    this.#isMarked = false;
    this.#changed();
  }

  /** Goes to another part of the recording. A selection by key then starts there, unless its start is marked. */
  moveTo(time) {
    this.rows = null;
    if (!this.#isMarked) this.#anchor = this.#afterLastLabel(this.axis.rowAt(time));
    this.seek(time);
  }

  startAtCursor() {
    const row = this.#cursorRow();
    this.select(row, Math.max(row, this.rows?.[1] ?? Math.min(row + 1, this.axis.rows)));
    this.#isMarked = true;
  }

  endAtCursor() {
    const [row, isMarked] = [this.#cursorRow(), this.#isMarked];
    this.select(this.#anchor ?? this.#afterLastLabel(Math.max(0, row - 1)), row);
    this.#isMarked = isMarked;
  }

  /** Moves the cursor, and the video with it. */
  seek(time) {
    this.follow(time);
    this.dispatchEvent(new Event("seek"));
  }

  /** Moves the cursor only. */
  follow(time) {
    this.cursor = time;
    this.#changed();
  }

  hoverAt(time) {
    this.hover = time;
    this.#changed();
  }

  /** The run after the cursor, or before it. Past the last comes the first. */
  nextOf(runs, direction) {
    const now = this.cursor ?? -Infinity;
    const isPast = ([first]) => (direction > 0 ? this.axis.timeOf(first) > now : this.axis.timeOf(first) >= now);
    return runs.at((firstWhere(runs, isPast) - (direction < 0)) % runs.length);
  }

  /** Selects that run, and brings it into view. */
  jumpTo(runs, direction) {
    if (!runs.length) return;
    const [first, stop] = this.nextOf(runs, direction);
    const [start, end] = [this.axis.timeOf(first), this.axis.timeOf(stop)];
    this.axis.showAround((start + end) / 2, Math.max(Math.min(this.axis.span, 30), 1.5 * (end - start)));
    this.select(first, stop);
    this.seek(start);
  }

  /** Where the labels before a row end, or the row itself if it has a label. A model's draft is none. */
  #afterLastLabel(row) {
    const last = this.labels.state.stretches.findLast(([first, , mode, byModel]) => first <= row && mode && !byModel);
    return Math.min(last?.[1] ?? 0, row);
  }

  #cursorRow() {
    return this.snapping.rowFor(this.cursor ?? this.axis.start);
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}
