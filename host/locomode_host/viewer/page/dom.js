// Builds elements. Users' text only ever enters the page as text, never as HTML.

export const byId = (id) => document.getElementById(id);

/** `children` are elements or strings. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const clamp = (value, lowest, highest) => Math.max(lowest, Math.min(highest, value));

const READING_MS = 4000;
const READING_MS_PER_LETTER = 50;

/** Shows a message for long enough to read it, and adds it to the list. An error stays until `clearErrors`. */
export function notify(message, kind = "") {
  const notices = byId("notices");
  if ([...notices.children].some((notice) => notice.firstChild.textContent === message)) return;
  const close = element("button", { className: "link", onclick: () => notice.remove() }, "Close");
  const notice = notices.appendChild(element("div", { className: kind }, element("span", {}, message), close));
  if (kind) return;
  setTimeout(() => notice.remove(), READING_MS + READING_MS_PER_LETTER * message.length);
  byId("messages").prepend(element("li", {}, message));
  byId("messages-section").hidden = false;
}

export function notifyError(error) {
  notify(error.message, "error");
}

export function clearErrors() {
  for (const notice of byId("notices").querySelectorAll(".error")) notice.remove();
}
