// The mouse over the plots and over the overview.
import { byId, clamp } from "./dom.js";
import { stretchAt } from "./lane.js";

const DRAG_PIXELS = 4; // less is a click
const ZOOM_PER_WHEEL_PIXEL = 0.0025;
const PIXELS_PER_WHEEL_LINE = 33;

export function connectPointer({ axis, labels, selection, snapping, video, labelLane }) {
  const marks = byId("marks");
  const timeAt = (event) => axis.start + shareOf(marks, event) * axis.span;
  const inLabelLane = (event) => event.clientY < labelLane.getBoundingClientRect().bottom;

  /** The row between two labels, if the mouse is on their edge. */
  function edgeAt(event) {
    const row = inLabelLane(event) ? snapping.edgeNear(timeAt(event)) : null;
    return row === 0 || row === axis.rows ? null : row;
  }

  function click(event) {
    if (video.isAligning) return video.alignWith(timeAt(event));
    selection.moveTo(timeAt(event));
    if (inLabelLane(event)) selection.select(...stretchAt(labels.state.stretches, axis.rowAt(timeAt(event))));
  }

  function pan(down) {
    const start = axis.start;
    const move = (event) => axis.show(start - ((event.clientX - down.clientX) / marks.clientWidth) * axis.span, axis.span);
    return { move };
  }

  function select(down) {
    const from = timeAt(down);
    const move = (event) => {
      const rowFor = (time) => (event.altKey ? axis.nearestRow(time) : snapping.rowFor(time));
      const row = rowFor(timeAt(event));
      selection.select(rowFor(from), row);
      selection.seek(axis.timeOf(row));
    };
    return { move, click };
  }

  /** One of the two labels grows into the other. */
  function moveEdge(edge) {
    const [before, after] = [edge - 1, edge].map((row) => stretchAt(labels.state.stretches, row));
    let row = edge;
    const move = (event) => {
      const strike = event.altKey ? null : snapping.strikeNear(timeAt(event));
      row = clamp(strike ?? axis.nearestRow(timeAt(event)), before[0], after[1]);
      selection.select(edge, row);
      selection.seek(axis.timeOf(row));
    };
    const drop = () => {
      if (selection.rows) labels.set(...selection.take(), (row > edge ? before : after)[2]);
    };
    return { move, drop, click };
  }

  onDrag(marks, (down) => {
    if (down.shiftKey || down.button !== 0) return pan(down);
    return edgeAt(down) === null ? select(down) : moveEdge(edgeAt(down));
  });
  marks.addEventListener("pointermove", (event) => {
    marks.classList.toggle("on-edge", edgeAt(event) !== null);
    selection.hoverAt(timeAt(event));
  });
  marks.addEventListener("pointerleave", () => selection.hoverAt(null));
  marks.addEventListener("contextmenu", (event) => event.preventDefault());
  marks.addEventListener("wheel", (event) => {
    event.preventDefault();
    const [x, y] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? PIXELS_PER_WHEEL_LINE : 1));
    if (event.shiftKey || Math.abs(x) > Math.abs(y)) axis.pan((x || y) / marks.clientWidth);
    else axis.zoom(Math.exp(ZOOM_PER_WHEEL_PIXEL * y), timeAt(event));
    selection.hoverAt(timeAt(event));
  }, { passive: false });

  const track = byId("overview-track");
  const centre = (event) => axis.showAround(axis.first + shareOf(track, event) * (axis.last - axis.first));
  onDrag(track, () => ({ move: centre, click: centre }));
}

/** Where the mouse is across an element, from 0 to 1. */
function shareOf(target, event) {
  const { left, width } = target.getBoundingClientRect();
  return clamp((event.clientX - left) / width, 0, 1);
}

/** When a button goes down, `begin` returns what to do: { move, drop, click }. The last two are optional. */
function onDrag(target, begin) {
  target.onpointerdown = (down) => {
    const { move, drop, click } = begin(down);
    let isDrag = false;
    target.setPointerCapture(down.pointerId);
    target.onpointermove = (event) => {
      isDrag ||= Math.abs(event.clientX - down.clientX) >= DRAG_PIXELS;
      if (isDrag) move(event);
    };
    target.onpointerup = (event) => (isDrag ? drop : click)?.(event);
    target.onlostpointercapture = () => (target.onpointermove = target.onpointerup = null);
  };
}
