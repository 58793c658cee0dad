// The keyboard. index.html lists these keys for the user.
import { byId } from "./dom.js";

const PAN_SHARE = 0.25;
const ZOOM_FACTOR = 1.6;

export function connectKeys({ axis, labels, selection, modeBar, video, events }) {
  const zoom = (factor) => {
    const isInView = selection.cursor !== null && selection.cursor >= axis.start && selection.cursor <= axis.end;
    axis.zoom(factor, isInView ? selection.cursor : axis.start + axis.span / 2);
  };
  const fit = () => {
    const [start, end] = (selection.rows ?? [0, axis.rows]).map((row) => axis.timeOf(row));
    axis.showAround((start + end) / 2, 1.1 * (end - start));
  };
  const plain = {
    arrowleft: () => axis.pan(-PAN_SHARE),
    arrowright: () => axis.pan(PAN_SHARE),
    "+": () => zoom(1 / ZOOM_FACTOR),
    "=": () => zoom(1 / ZOOM_FACTOR),
    "-": () => zoom(ZOOM_FACTOR),
    f: fit,
    n: () => selection.jumpTo(labels.state.disagreements, 1),
    p: () => selection.jumpTo(labels.state.disagreements, -1),
    m: (event) => events.jump(event.shiftKey ? -1 : 1),
    c: () => labels.saveClip(...(selection.rows ?? [axis.rowFrom(axis.start), axis.rowFrom(axis.end)])),
    i: () => selection.startAtCursor(),
    o: () => selection.endAtCursor(),
    " ": () => video.playOrPause(),
    ",": () => video.step(-1),
    ".": () => video.step(1),
    delete: () => modeBar.apply(""),
    backspace: () => modeBar.apply(""),
    escape: () => {
      selection.clear();
      video.stopAligning();
    },
  };
  const withControl = {
    z: (event) => (event.shiftKey ? labels.redo() : labels.undo()),
    y: () => labels.redo(),
    s: () => labels.save(),
  };
  byId("next").onclick = plain.n;
  byId("previous").onclick = plain.p;

  addEventListener("keydown", (event) => {
    // A key does what is printed on it. On a French keyboard the top row gives digits only with Shift, so
    // its other signs count as the digit too, unless they mean something here, as the minus on the 6 does.
    const typed = event.key.toLowerCase();
    const digit = event.shiftKey || event.getModifierState("AltGraph") ? null : /^Digit(\d)$/.exec(event.code)?.[1];
    const key = typed in plain ? typed : (digit ?? typed);
    const hasControl = event.ctrlKey || event.metaKey;
    if (event.altKey || (event.target.matches("input") && !(hasControl && key === "s"))) return;
    if (event.target.matches("button, select") && (key === " " || key.startsWith("arrow"))) return;
    const action = hasControl ? withControl[key] : (plain[key] ?? modeBar.actionFor(key));
    if (action) {
      event.preventDefault();
      action(event);
    }
  });
  // A control that was used with the mouse gives the keyboard back. One that was reached with Tab keeps it.
  addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
  addEventListener("change", (event) => event.target.matches("select") && event.target.blur());
}
