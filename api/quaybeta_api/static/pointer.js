// Knows what the pointer is about to click, so that a live page does not put something else in its place.
import { CONTROLS, morph, purpose } from "./morph.js";

// A pointer that has moved this recently is still on its way to a place that the user has chosen.
const SETTLE_MS = 300;

let pressed = false;
let movedAt = -Infinity;
let place = null;
let aimedAt = null;
let clicked = null;

export function watchPointer() {
  document.addEventListener("pointermove", (event) => {
    pressed = event.buttons > 0;
    // Some browsers report a move when only the page has moved.
    if (place?.x === event.clientX && place?.y === event.clientY) return;
    place = { x: event.clientX, y: event.clientY };
    movedAt = performance.now();
    const control = controlOf(event);
    if (control !== clicked) clicked = null;
    // Whoever has just pressed a button waits to see what it did.
    aimedAt = clicked?.matches("button") ? null : control;
  });
  document.addEventListener("pointerdown", () => (pressed = true));
  for (const type of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
    window.addEventListener(type, () => (pressed = false));
  }
  // The user has turned to the keyboard, or has left the page.
  document.addEventListener("keydown", () => (aimedAt = null));
  document.documentElement.addEventListener("pointerleave", () => (aimedAt = null));
  document.addEventListener("click", noteClick, { capture: true });
}

function controlOf(event) {
  return event.target.closest?.(CONTROLS) ?? null;
}

function noteClick(event) {
  const control = controlOf(event);
  if (event.detail > 1 && control?.matches("a, button") && control !== clicked) {
    // The second half of a double click has landed on what the first half brought about.
    event.preventDefault();
    event.stopPropagation();
    return;
  }
  clicked = control;
  if (control?.matches("button")) aimedAt = null;
}

export function pointerIsActive() {
  return pressed || performance.now() - movedAt < SETTLE_MS;
}

/** Whether changing `main` into `fresh` would take the control that the user points at away from under the pointer. */
export function wouldMoveTheTarget(main, fresh) {
  if (!aimedAt || !main.contains(aimedAt) || !isUnder(aimedAt, place)) return false;
  // The change is tried on an unseen copy of the same width, which is gone again before the browser paints.
  const trial = main.cloneNode(true);
  morph(trial, fresh.cloneNode(true));
  const frame = main.getBoundingClientRect();
  Object.assign(trial.style, {
    position: "fixed",
    visibility: "hidden",
    margin: "0",
    top: `${frame.top}px`,
    left: `${frame.left}px`,
    width: `${frame.width}px`,
  });
  main.after(trial);
  const meant = purpose(aimedAt);
  const stays = [...trial.querySelectorAll(CONTROLS)].some((each) => isUnder(each, place) && purpose(each) === meant);
  trial.remove();
  return !stays;
}

function isUnder(element, { x, y }) {
  // A browser also counts the pixel that an edge lies in.
  const { left, right, top, bottom } = element.getBoundingClientRect();
  return x > left - 1 && x < right + 1 && y > top - 1 && y < bottom + 1;
}
