// The labels as the server holds them. Each change goes there at once, so closing the page loses nothing.
import { getJson, post } from "./api.js";
import { byId, clearErrors, notify, notifyError } from "./dom.js";

const CARRIED_NOTICES = "notices";

/** `state` is `_label_state` of routes.py. Sends "change" when that is new. */
export class Labels extends EventTarget {
  #queue = Promise.resolve();
  #waiting = 0;

  constructor(number, version) {
    super();
    this.number = number;
    this.version = version;
    for (const action of ["undo", "redo", "save"]) byId(action).onclick = () => this[action]();
    byId("download").href = `${number}/table`;
    addEventListener("beforeunload", (event) => {
      if (this.#waiting || this.state?.recovery_problem) event.preventDefault();
    });
    for (const notice of JSON.parse(sessionStorage.getItem(CARRIED_NOTICES) ?? "[]")) notify(notice);
    sessionStorage.removeItem(CARRIED_NOTICES);
  }

  refresh() {
    return this.#inTurn(() => getJson(`${this.number}/labels`), "Loading…");
  }

  /** An empty mode removes the labels. */
  set(first, stop, mode) {
    return this.#send("edit", { first, stop, mode });
  }

  saveClip(first, stop) {
    return this.#send("clip", { first, stop }, "Saving…");
  }

  undo() {
    return this.#send("undo");
  }

  redo() {
    return this.#send("redo");
  }

  save() {
    return this.#send("save", {}, "Saving…");
  }

  #send(action, body = {}, status = "Not saved") {
    const request = () => post(`${this.number}/${action}`, { ...body, version: this.version }).finally(clearErrors);
    return this.#inTurn(request, status);
  }

  /** Requests go one after the other, so that quick key presses keep their order. */
  #inTurn(request, status) {
    this.#waiting += 1;
    byId("save-status").textContent = status;
    this.#queue = this.#queue
      .then(request)
      .finally(() => (this.#waiting -= 1))
      .then((state) => this.#take(state))
      .catch(notifyError)
      .then(() => this.#showButtons());
    return this.#queue;
  }

  #take(state) {
    if (state.version !== this.version) {
      // The file has other samples now.
      sessionStorage.setItem(CARRIED_NOTICES, JSON.stringify(state.notices));
      location.reload();
      return;
    }
    this.state = state;
    for (const notice of state.notices) notify(notice);
    if (state.recovery_problem) {
      notify(`Unsaved labels are in memory only, so download them as a table: ${state.recovery_problem}`, "error");
    }
    this.dispatchEvent(new Event("change"));
  }

  #showButtons() {
    if (!this.state) return;
    const { unsaved, can_undo, can_redo } = this.state;
    byId("undo").disabled = !can_undo;
    byId("redo").disabled = !can_redo;
    byId("save").disabled = !unsaved.length;
    if (!this.#waiting) byId("save-status").textContent = unsaved.length ? "Not saved" : "No unsaved labels";
  }
}
