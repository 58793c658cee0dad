// The video of the trial, kept at the cursor. A time in the video is a time in the recording minus the offset.
import { post } from "./api.js";
import { byId, clamp, notify, notifyError } from "./dom.js";

const STEP_S = 1 / 30; // a frame of a usual camera
const ROWS_STEP_S = 0.01;

/** Sends "change" when aligning starts or stops. */
export class Video extends EventTarget {
  isAligning = false; // the video then moves without the cursor
  #name = null;
  #player = byId("video");
  #nextSeekS = null;

  /** `offsets` are pairs of a video's name and its offset. */
  constructor(number, axis, selection, offsets) {
    super();
    Object.assign(this, { number, axis, selection, offsets: new Map(offsets) });
    const player = this.#player;
    selection.addEventListener("seek", () => this.#seekToCursor());
    player.onloadedmetadata = () => this.#seekToCursor();
    player.onseeked = () => this.#nextSeekS !== null && this.#seek(this.#nextSeekS);
    player.onplay = player.onpause = () => {
      byId("play").textContent = player.paused ? "Play" : "Pause";
      this.#moveCursor();
    };
    player.onfocus = () => player.blur(); // or the browser would act on Space too, and undo what the page does
    player.onerror = () => notify(`This browser cannot play ${this.#name}. Convert it: ffmpeg -i FILE trial.mp4`);
    byId("play").onclick = () => this.playOrPause();
    byId("speed").onchange = () => (player.playbackRate = player.defaultPlaybackRate = Number(byId("speed").value));
    byId("offset").onchange = () => this.#setOffset(byId("offset").valueAsNumber || 0);
    byId("offset").onkeydown = (event) => event.key === "Enter" && event.target.blur();
    byId("align").onclick = () => this.#setAligning(!this.isAligning);
    byId("open-video").onclick = () => byId("video-file").click();
    byId("video-file").onchange = ({ target }) => {
      // The browser reads this file itself, and the server never sees it.
      if (target.files.length) this.open(target.files[0].name, URL.createObjectURL(target.files[0]));
    };
  }

  open(name, address) {
    this.#name = this.#player.title = name;
    this.#player.src = address;
    byId("offset").value = this.#offsetS;
    byId("player").hidden = false;
    document.body.classList.add("with-video");
  }

  playOrPause() {
    if (!this.#name) return;
    if (this.#player.paused) this.#player.play().catch(() => {}); // `onerror` tells the user
    else this.#player.pause();
  }

  step(direction) {
    this.#player.pause();
    if (this.isAligning) return this.#seek(this.#player.currentTime + direction * STEP_S);
    const time = (this.selection.cursor ?? this.axis.start) + direction * (this.#name ? STEP_S : ROWS_STEP_S);
    this.selection.seek(clamp(time, this.axis.first, this.axis.last));
    this.#keepCursorInView();
  }

  /** Sets the offset so that the frame on show is at this time of the recording. */
  alignWith(time) {
    this.#player.pause();
    this.selection.follow(time);
    this.#setOffset(Number((time - this.axis.first - this.#player.currentTime).toFixed(3)));
    this.stopAligning();
  }

  stopAligning() {
    if (this.isAligning) this.#setAligning(false);
  }

  get #offsetS() {
    return this.offsets.get(this.#name) ?? 0;
  }

  #setAligning(isAligning) {
    this.isAligning = this.#player.controls = byId("align").ariaPressed = isAligning;
    this.#seekToCursor();
    this.dispatchEvent(new Event("change"));
  }

  #setOffset(offsetS) {
    this.offsets.set(this.#name, offsetS);
    byId("offset").value = offsetS;
    this.#seekToCursor();
    post(`${this.number}/offset`, { video: this.#name, offset_s: offsetS }).catch(notifyError);
  }

  #seekToCursor() {
    if (!this.#player.readyState) return;
    const timeS = (this.selection.cursor ?? this.axis.start) - this.axis.first - this.#offsetS;
    // A frame from another moment must not be taken for this one.
    this.#player.classList.toggle("out-of-range", !this.isAligning && (timeS < 0 || timeS > this.#player.duration));
    if (!this.isAligning) this.#seek(timeS);
  }

  /** A seek that is under way finishes first. Otherwise no frame would show during a drag. */
  #seek(timeS) {
    this.#nextSeekS = this.#player.seeking ? timeS : null;
    if (!this.#player.seeking) this.#player.currentTime = clamp(timeS, 0, this.#player.duration);
  }

  /** Runs once per screen frame while the video plays. */
  #moveCursor() {
    cancelAnimationFrame(this.animation);
    if (this.#player.paused) return;
    this.animation = requestAnimationFrame(() => this.#moveCursor());
    if (this.isAligning || this.#player.seeking) return;
    this.#player.classList.remove("out-of-range");
    this.selection.follow(this.axis.first + this.#offsetS + this.#player.currentTime);
    this.#keepCursorInView();
  }

  #keepCursorInView() {
    const { axis, selection: { cursor } } = this;
    const isHidden = cursor < axis.start || cursor > axis.end;
    if (isHidden && cursor >= axis.first && cursor <= axis.last) axis.show(cursor - 0.1 * axis.span, axis.span);
  }
}
