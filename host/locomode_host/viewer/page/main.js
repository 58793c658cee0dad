// Loads one recording, and connects the parts of the page. Another recording is another load of the page.
import { getArray, getJson, post } from "./api.js";
import { Channels } from "./channels.js";
import { showDecisions } from "./decisions.js";
import { byId, element, notify, notifyError } from "./dom.js";
import { RunEvents } from "./events.js";
import { connectKeys } from "./keys.js";
import { Labels } from "./labels.js";
import { ModeBar } from "./mode_bar.js";
import { connectPointer } from "./pointer.js";
import { connectReadouts } from "./readouts.js";
import { Selection } from "./selection.js";
import { Snapping } from "./snapping.js";
import { TimeAxis } from "./time_axis.js";
import { Timeline } from "./timeline.js";
import { Video } from "./video.js";

/** Fills the list of recordings, and returns the number of the one in the page's address. */
function chooseRecording(names, unsaved) {
  const asked = Number(new URLSearchParams(location.search).get("recording"));
  const number = asked in names ? asked : 0;
  const list = byId("recording");
  names.forEach((name, other) => {
    list.append(element("option", {}, other !== number && unsaved.includes(other) ? `${name} (not saved)` : name));
  });
  const behind = unsaved.filter((other) => other !== number).map((other) => names[other]);
  if (behind.length) notify(`The labels of ${behind.join(", ")} are not saved yet. Go there to save them.`);
  list.selectedIndex = number;
  list.onchange = () => location.replace(`?recording=${list.selectedIndex}`);
  document.title = `${names[number]} – locomode`;
  return number;
}

async function start() {
  const { names, unsaved, model, notices } = await getJson("recordings");
  for (const notice of notices) notify(notice);
  const number = chooseRecording(names, unsaved);
  const recording = await post(`${number}/open`);
  byId("simulated").hidden = !recording.simulated;

  const axis = new TimeAxis(await getArray(`${number}/times`, Float64Array), recording.gap_s);
  const labels = new Labels(number, recording.version);
  await labels.refresh();
  const snapping = new Snapping(axis, labels, recording.max_snap_s);
  const selection = new Selection(axis, snapping, labels);
  const channels = new Channels(number, recording.channels);
  const video = new Video(number, axis, selection, recording.offsets);
  const modeBar = new ModeBar(labels, selection);
  const events = new RunEvents(recording.events, axis, selection);
  const timeline = new Timeline({ axis, labels, snapping, channels, events, sent: recording.sent }, Boolean(model));
  const parts = { axis, labels, snapping, selection, channels, video, modeBar, events, timeline };
  connectPointer({ ...parts, labelLane: timeline.labelLane.element });
  connectKeys(parts);
  connectReadouts(parts);

  if (recording.video) video.open(recording.video, `${number}/video`);
  await Promise.all([timeline.ready, channels.showUsual()]);
  snapping.offer(await getJson(`${number}/strikes`));
  document.body.ariaBusy = false;
  if (model) await showDecisions(number, model, parts);
}

start().catch((error) => {
  byId("save-status").textContent = "";
  notifyError(error);
});
