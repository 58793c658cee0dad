// What follows the mouse: the cursor, the selection, the values in the legends, and the line at the bottom.
// None of it redraws a plot.
import { byId, clamp } from "./dom.js";
import { stretchAt } from "./lane.js";

export function connectReadouts({ axis, labels, selection, channels, video, timeline }) {
  const percent = (share) => `${100 * share}%`;
  const seconds = (time) => `${time.toFixed(2)} s`;

  function placeLine(id, time) {
    byId(id).hidden = time === null;
    byId(id).style.left = percent(clamp(axis.shareOf(time), -1, 2));
  }

  function placeSelection() {
    byId("selection").hidden = !selection.rows;
    if (!selection.rows) return;
    const [left, right] = selection.rows.map((row) => clamp(axis.shareOf(axis.timeOf(row)), -1, 2));
    Object.assign(byId("selection").style, { left: percent(left), width: percent(right - left) });
  }

  function hint() {
    if (video.isAligning) return "Pause the video on a clear event, such as a stamp. Then click that event in a plot.";
    if (!selection.rows) return "To label, drag over the plots. Then press a mode's key.";
    const [start, end] = selection.rows.map((row) => axis.timeOf(row));
    return `Selected ${seconds(start)} to ${seconds(end)}. Press a mode's key, or Esc.`;
  }

  function readout(time, row) {
    if (row === null) return `${seconds(time)} · no samples`;
    const [, , mode, byModel] = stretchAt(labels.state.stretches, row);
    const decided = timeline.decisions && stretchAt(timeline.decisions, row)?.[2];
    const sent = timeline.sent && stretchAt(timeline.sent, row)?.[2];
    const label = mode ? `label ${mode}${byModel ? " (model-labelled)" : ""}` : "no label";
    return [seconds(time), label, sent && `board sent ${sent}`, decided && `model ${decided}`].filter(Boolean).join(" · ");
  }

  function update() {
    placeLine("cursor", selection.cursor);
    placeLine("hover", selection.hover);
    placeSelection();
    const time = selection.hover ?? selection.cursor;
    const row = time !== null && axis.hasSampleAt(time) ? axis.rowAt(time) : null;
    for (const panel of timeline.panels) panel.showLegend(row);
    byId("hint").textContent = hint();
    byId("readout").textContent = time === null ? "" : readout(time, row);
  }

  axis.addEventListener("move", update);
  for (const source of [labels, selection, channels, video]) source.addEventListener("change", update);
  update();
}
