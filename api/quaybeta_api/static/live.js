// Keeps a page current: it fetches the page again and changes only what differs, so that focus, ticks, typed
// text and opened details stay as they are.
import { notify } from "./service.js";

const POLL_MS = 2000;
const PAUSE_MS = 600;
const OFFLINE = "The connection is lost; trying again. This page may be out of date.";

const main = document.querySelector("main");
let stream = null;
let busy = false;
let again = false;
let offline = false;

export function start() {
  localise(document);
  follow();
  setInterval(() => {
    if (offline || (!document.hidden && "poll" in main.dataset)) refresh();
  }, POLL_MS);
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden && "events" in main.dataset) refresh();
    follow();
  });
}

export async function refresh() {
  if (busy) {
    again = true;
    return;
  }
  busy = true;
  try {
    const response = await fetch(location.href);
    if (response.redirected || response.status === 404) return location.reload();
    if (!response.ok) throw new Error(response.statusText);
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    localise(fresh);
    morph(main, fresh.querySelector("main"));
    setOffline(false);
    follow();
  } catch {
    setOffline(true);
  } finally {
    setTimeout(() => {
      busy = false;
      if (again) {
        again = false;
        refresh();
      }
    }, PAUSE_MS);
  }
}

function setOffline(now) {
  if (now !== offline) notify(now ? OFFLINE : "");
  offline = now;
}

function follow() {
  // A browser has only six connections to a server, so a tab that is not looked at gives its own back.
  const url = document.hidden ? undefined : main.dataset.events;
  if (!url) {
    stream?.close();
    stream = null;
  } else if (!stream) {
    stream = new EventSource(url);
    stream.addEventListener("status", refresh);
    stream.addEventListener("progress", refresh);
    // The job has ended or the connection is lost. The page says which, and where to pick the stream up.
    stream.addEventListener("error", () => {
      stream.close();
      stream = null;
      refresh();
    });
  }
}

function localise(root) {
  const style = { day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit" };
  for (const time of root.querySelectorAll("time")) {
    time.textContent = new Date(time.dateTime).toLocaleString("en-GB", style);
  }
}

function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const wanted = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) {
    if (child.id && !wanted.has(child.id)) child.remove();
  }
  const byId = new Map([...old.children].filter((child) => child.id).map((child) => [child.id, child]));
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const alike = next && !next.id && next.nodeName === child.nodeName;
    const match = child.id ? byId.get(child.id) : alike ? next : null;
    while (match && next && next !== match && !next.id) next = remove(next);
    if (match && match === next) next = next.nextSibling;
    else old.insertBefore(match ?? child, next);
    if (match) morph(match, child);
  }
  while (next) next = remove(next);
}

function remove(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}
