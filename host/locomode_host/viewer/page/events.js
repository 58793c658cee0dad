// The marks and other events of a run file: their list, and the jumps to them.
import { byId, element } from "./dom.js";

const AROUND_S = 20;
const MAX_LISTED = 1000;

export class RunEvents {
  /** `events` are `events_of` of run_files.py. */
  constructor(events, axis, selection) {
    Object.assign(this, { axis, selection });
    this.marks = events.filter((event) => event.is_mark).map(({ row }) => [row, row + 1]);
    byId("events-section").hidden = !events.length;
    byId("events").replaceChildren(...events.slice(0, MAX_LISTED).flatMap(({ row, name, text, is_mark }) => {
      const time = element("button", { className: "link", onclick: () => this.#show(row) }, `${axis.timeOf(row).toFixed(2)} s`);
      return [element("dt", {}, time), element("dd", {}, is_mark ? element("b", {}, text) : `${name} ${text}`)];
    }));
  }

  /** Goes to the mark after the cursor, or before it. */
  jump(direction) {
    const mark = this.selection.nextOf(this.marks, direction);
    if (mark) this.#show(mark[0]);
  }

  #show(row) {
    this.axis.showAround(this.axis.timeOf(row), Math.min(this.axis.span, AROUND_S));
    this.selection.moveTo(this.axis.timeOf(row));
  }
}
