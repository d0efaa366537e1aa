// What every use of the page draws on the plan. Points are in metres, and sizes in pixels.

import { labelPlace, ringsOf } from "./geometry.js";

export const COLOURS = {
  ink: "#1e293b",
  faint: "#64748b",
  grey: "#94a3b8",
  accent: "#2563eb",
  good: "#15803d",
  warning: "#d97706",
  bad: "#dc2626",
};
const ROOM_TINTS = ["#3b82f6", "#10b981", "#f59e0b", "#8b5cf6", "#ec4899", "#06b6d4", "#84cc16"];
const MOST_ANCHOR_LABELS = 40;
const LONGEST_LABEL = 32;

export const roomTint = (index) => ROOM_TINTS[index % ROOM_TINTS.length];

// The first of 1, 2, 5, 10, 20 ... metres that is at least so many pixels long.
function roundLength(view, pixels) {
  const decade = 10 ** Math.floor(Math.log10(pixels / view.scale));
  return [1, 2, 5, 10].map((step) => step * decade).find((length) => length * view.scale >= pixels);
}

export function trace(view, points, isClosed = false) {
  points.forEach((point, index) => view.context[index ? "lineTo" : "moveTo"](...view.toScreen(point)));
  if (isClosed) view.context.closePath();
}

export function stroke({ context }, colour, width = 1, dashes = []) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.setLineDash(dashes);
  context.stroke();
  context.setLineDash([]);
}

export function paintLine(view, points, ...style) {
  view.context.beginPath();
  trace(view, points);
  stroke(view, ...style);
}

export function paintDot(view, point, radius, fill, rim = "white") {
  const { context } = view;
  context.beginPath();
  context.arc(...view.toScreen(point), radius, 0, 2 * Math.PI);
  context.fillStyle = fill;
  context.fill();
  stroke(view, rim, 2);
}

export function paintLabel(view, text, point, { colour = COLOURS.faint, drop = 0, weight = 400, room = Infinity } = {}) {
  const { context } = view;
  const shown = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
  const [x, y] = view.toScreen(point);
  Object.assign(context, { font: `${weight} 12px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
  if (context.measureText(shown).width > room) return;
  Object.assign(context, { strokeStyle: "#ffffffcc", lineWidth: 3, fillStyle: colour });
  context.strokeText(shown, x, y + drop);
  context.fillText(shown, x, y + drop);
}

export function paintRooms(view, rooms, { isLit = () => false, isTinted = true } = {}) {
  const { context } = view;
  rooms.forEach((room, index) => {
    if (!view.shows(room.floor)) return;
    context.beginPath();
    for (const ring of ringsOf(room)) trace(view, ring, true);
    const tint = isTinted ? roomTint(index) : COLOURS.faint;
    context.fillStyle = tint + (isLit(room) ? "38" : isTinted ? "14" : "00");
    context.fill("evenodd");
    stroke(view, tint + (isLit(room) ? "ff" : "70"), isLit(room) ? 2 : 1);
    const { at, width } = labelPlace(room);
    paintLabel(view, room.name, at, { weight: 600, room: width * view.scale });
  });
}

export function paintAnchors(view, anchors, colourOf = () => COLOURS.faint) {
  const { context } = view;
  const shown = anchors.filter((a) => a.x !== null && view.shows(a.floor) && view.isInSight([a.x, a.y]));
  for (const anchor of shown) {
    const [x, y] = view.toScreen([anchor.x, anchor.y]);
    const colour = colourOf(anchor);
    context.beginPath();
    for (const [dx, dy] of [[0, -7], [7, 0], [0, 7], [-7, 0]]) context.lineTo(x + dx, y + dy);
    context.closePath();
    context.fillStyle = colour;
    context.fill();
    stroke(view, "white", 1.5);
    if (shown.length <= MOST_ANCHOR_LABELS) paintLabel(view, anchor.name, [anchor.x, anchor.y], { colour, drop: 16 });
  }
}

// Stands in for a plan on a site that has none.
export function paintGrid(view) {
  const step = roundLength(view, 30);
  const [left, top] = view.toMap([0, 0]);
  const [right, bottom] = view.toMap([view.width, view.height]);
  view.context.beginPath();
  for (let x = Math.ceil(left / step) * step; x < right; x += step) trace(view, [[x, top], [x, bottom]]);
  for (let y = Math.ceil(bottom / step) * step; y < top; y += step) trace(view, [[left, y], [right, y]]);
  stroke(view, "#dbe1e9");
}

export function paintScaleBar(view) {
  const length = roundLength(view, 40);
  const [x, y] = view.toMap([14, view.height - 12]);
  paintLine(view, [[x, y], [x + length, y]], COLOURS.faint, 2);
  paintLabel(view, `${Number(length.toPrecision(1))} m`, [x + length / 2, y], { drop: -10 });
}
