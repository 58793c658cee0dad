// Adds the model's output to the timeline. The server needs a while for that, so it comes last.
import { getArray, getJson } from "./api.js";
import { Series } from "./decimation.js";
import { byId, notify } from "./dom.js";
import { Panel } from "./panel.js";

const ONLY_LINE = "#39424c";
const COLOURS = ["#8e44ad", "#9aa5b1", "#1f77b4", "#d9822b"];
const UNITS = { m_s: "m/s", deg: "degrees" };

export async function showDecisions(number, modelName, { labels, timeline }) {
  const status = byId("model-status");
  status.textContent = `Running ${modelName}…`;
  let output;
  try {
    output = await getJson(`${number}/decisions`);
  } catch (error) {
    status.textContent = `${modelName} cannot run on this recording`;
    notify(error.message);
    return;
  }
  for (const { title, lines, range, span } of output.panels) {
    const loaded = await Promise.all(lines.map(async (name, index) => {
      const series = new Series(await getArray(`${number}/model/${name}`, Float32Array));
      if (lines.length === 1) return { name: "", colour: ONLY_LINE, series };
      return { name, colour: COLOURS[index % COLOURS.length], series };
    }));
    const [, name, unit] = /^(.+?)(?:_(m_s|deg))?$/.exec(title);
    // The first line is drawn last, so that it lies on top.
    const panel = new Panel(byId("model-panels"), name, UNITS[unit] ?? "", loaded.reverse(), range, span);
    await panel.ready;
    timeline.modelPanels.push(panel);
  }
  timeline.decisions = output.stretches;
  labels.addEventListener("change", () => {
    const count = labels.state.disagreements.length;
    const found = `${count || "no"} disagreement${count === 1 ? "" : "s"}`;
    const hasLabels = labels.state.stretches.some(([, , mode]) => mode);
    status.textContent = `${modelName}: ${hasLabels ? `${found} with the labels` : "no labels to compare with"}`;
    byId("disagreement-buttons").hidden = !count;
  });
  await labels.refresh();
}
