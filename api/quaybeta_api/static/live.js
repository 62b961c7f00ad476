// Keeps a page current: it fetches the page again and changes only what differs, so that focus, ticks, typed
// text and opened details stay as they are. News waits while it would move what the user is about to click.
import { copyAttributes, morph } from "./morph.js";
import { pointerIsActive, watchPointer, wouldMoveTheTarget } from "./pointer.js";
import { notify } from "./service.js";

const POLL_MS = 2000;
const PAUSE_MS = 600;
const HOLD_MS = 250;
const HELD = "This page has news. It waits until you move the pointer off this link or button.";
const OFFLINE = "The connection is lost; trying again. This page may be out of date.";

const main = document.querySelector("main");
const held = Object.assign(document.createElement("p"), { id: "held", textContent: HELD, hidden: true });
let holding = 0;
let stream = null;
let busy = false;
let again = false;
let offline = false;

export function start() {
  localise(document);
  document.body.append(held);
  watchPointer();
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
    const response = await fetch(location.href, { headers: { Accept: "text/html" } });
    if (response.redirected || response.status === 404) return location.reload();
    if (!response.ok) throw new Error(response.statusText);
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    localise(fresh);
    show(fresh.querySelector("main"));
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

function show(fresh) {
  clearTimeout(holding);
  // These say how to follow the page, which goes on while its content waits.
  copyAttributes(main, fresh);
  const active = pointerIsActive();
  const inTheWay = !active && wouldMoveTheTarget(main, fresh);
  if (active || inTheWay) holding = setTimeout(show, HOLD_MS, fresh);
  else morph(main, fresh);
  if (!active) held.hidden = !inTheWay;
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
