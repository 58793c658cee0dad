// Draws everything that lies on the time axis. Many changes within one screen frame give one drawing.
import { groupRows } from "./decimation.js";
import { byId } from "./dom.js";
import { Figure } from "./figure.js";
import { Lane } from "./lane.js";

const UNSAVED = "#d99a00";
const WRONG = "#d11f2f";
const NO_DECISION = "#dfe3e8";
const DRAFT_ALPHA = 0.4;

export class Timeline {
  decisions = null; // stretches, once the model has run
  modelPanels = [];
  #isDue = false;

  constructor({ axis, labels, snapping, channels, events, sent }, hasModel) {
    Object.assign(this, { axis, labels, snapping, channels, events, sent });
    this.labelLane = new Lane(byId("lanes"), "Labels", "labels");
    this.sentLane = sent ? new Lane(byId("lanes"), "Board sent") : null;
    this.modelLane = hasModel ? new Lane(byId("lanes"), "Model") : null;
    this.overview = new Lane(byId("overview"), "Overview");
    this.timeFigure = new Figure();
    this.timeFigure.addTimeAxis();
    this.ready = Promise.all([this.labelLane.ready, this.overview.ready, this.timeFigure.showIn(byId("time-axis"))]);
    axis.addEventListener("move", () => this.redraw());
    for (const source of [labels, snapping, channels]) source.addEventListener("change", () => this.redraw());
    labels.addEventListener("change", () => this.#drawOverview());
    new ResizeObserver(() => {
      this.redraw();
      this.#drawOverview();
    }).observe(byId("marks"));
  }

  get panels() {
    return [...this.channels.panels, ...this.modelPanels];
  }

  redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#draw();
    });
  }

  #draw() {
    const { axis } = this;
    const view = this.#viewOf(axis.start, axis.end);
    const groups = groupRows(axis, view.pixels);
    for (const panel of this.panels) panel.draw(axis, groups);
    const { stretches, unsaved, disagreements } = this.labels.state;
    const styleOf = this.#styles();
    this.labelLane.draw(view, { stretches, styleOf, marks: unsaved, markColour: UNSAVED, ticks: this.snapping.strikes });
    this.sentLane?.draw(view, { stretches: this.sent, styleOf, marks: [], flags: this.events.marks });
    this.modelLane?.draw(view, { stretches: this.decisions ?? [], styleOf, marks: disagreements, markColour: WRONG });
    this.timeFigure.showTimes(axis.start, axis.end);
    const percent = (seconds) => `${(100 * seconds) / (axis.last - axis.first)}%`;
    Object.assign(byId("overview-window").style, { left: percent(axis.start - axis.first), width: percent(axis.span) });
  }

  #drawOverview() {
    const { stretches, disagreements } = this.labels.state;
    const view = this.#viewOf(this.axis.first, this.axis.last);
    const flags = this.events.marks;
    this.overview.draw(view, { stretches, styleOf: this.#styles(), marks: disagreements, markColour: WRONG, flags });
  }

  #viewOf(start, end) {
    return { axis: this.axis, start, end, pixels: Math.max(byId("marks").clientWidth, 1) };
  }

  /** What is not a mode is a status, which says why the model gave none. */
  #styles() {
    const colours = new Map(this.labels.state.modes.map(({ name, colour }) => [name, colour]));
    return ([, , mode, byModel]) => mode && {
      text: byModel ? `${mode} (draft)` : mode,
      colour: colours.get(mode) ?? NO_DECISION,
      alpha: byModel ? DRAFT_ALPHA : 1,
    };
  }
}
