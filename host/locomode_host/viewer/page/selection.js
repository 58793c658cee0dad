// What the user has picked: a cursor in time, and a run of rows to label.
import { firstWhere } from "./time_axis.js";

/** Sends "change" for any change, and "seek" when the user has moved the cursor. */
export class Selection extends EventTarget {
  cursor = null; // a time
  hover = null; // the time under the mouse
  rows = null; // [first row, row after]
  #anchor = 0; // the row from which `endAtCursor` selects

  constructor(axis, snapping) {
    super();
    this.axis = axis;
    this.snapping = snapping;
  }

  /** Selects the rows between two rows, in either order. */
  select(one, other) {
    this.rows = one === other ? null : [Math.min(one, other), Math.max(one, other)];
    this.#anchor = Math.min(one, other);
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
    this.#changed();
  }

  startAtCursor() {
    const row = this.#cursorRow();
    this.select(row, Math.max(row, this.rows?.[1] ?? Math.min(row + 1, this.axis.rows)));
  }

  endAtCursor() {
    this.select(this.#anchor, this.#cursorRow());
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

  #cursorRow() {
    return this.snapping.rowFor(this.cursor ?? this.axis.start);
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}
