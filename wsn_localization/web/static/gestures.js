// Turns a mouse, a pen or fingers into taps, drags, pans and pinches. Points are in CSS pixels.

import { distance, midpoint } from "./geometry.js";

const TAP_SLACK = 6;

// `grab(point)` may give {move(point), end()} to take a drag that would otherwise pan.
export function watchGestures(canvas, { tap, hover, grab, pan, zoom }) {
  const pointers = new Map();
  let press = null; // the first pointer's start, until it has moved or another has joined
  let drag = null;

  const pointOf = (event) => {
    const frame = canvas.getBoundingClientRect();
    return [event.clientX - frame.left, event.clientY - frame.top];
  };
  const endDrag = () => {
    drag?.end();
    drag = null;
  };

  canvas.onpointerdown = (event) => {
    if (event.button > 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pointOf(event));
    press = pointers.size === 1 ? pointOf(event) : null;
    endDrag();
  };

  canvas.onpointermove = (event) => {
    const point = pointOf(event);
    const before = pointers.get(event.pointerId);
    if (!before) return hover(point);
    if (press && distance(press, point) < TAP_SLACK) return;
    if (press) drag = grab(press);
    press = null;
    pointers.set(event.pointerId, point);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (drag) {
      drag.move(point);
    } else if (other) {
      pan((point[0] - before[0]) / 2, (point[1] - before[1]) / 2);
      zoom(Math.max(distance(point, other), 1) / Math.max(distance(before, other), 1), midpoint(point, other));
    } else {
      pan(point[0] - before[0], point[1] - before[1]);
    }
  };

  canvas.onpointerup = canvas.onpointercancel = (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (press && event.type === "pointerup") tap(press);
    press = null;
    endDrag();
  };

  // The mouse events that follow a touch would take the focus from a field that the tap opened.
  canvas.addEventListener("touchend", (event) => event.cancelable && event.preventDefault());
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoom(Math.exp(-pixels / 500), pointOf(event));
  }, { passive: false });
}
