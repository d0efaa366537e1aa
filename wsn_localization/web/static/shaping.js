// How corners snap, and how dragging moves and reshapes what is drawn. Points are in metres.

import { cornersOf, distance, edgesOf, holds, midpoint, ringsOf, toMillimetre } from "./geometry.js";

const REACH = matchMedia("(pointer: coarse)").matches ? 18 : 10; // pixels
const ALIGNMENT = 6;

export const isNear = (view, a, b) => distance(a, b) * view.scale < REACH;

// Onto a corner that is in reach, or else in line with a neighbour, so that rooms meet and walls
// come out straight.
export function snapped(view, point, corners, neighbours) {
  const near = corners.filter((corner) => isNear(view, corner, point));
  if (near.length) return near.sort((a, b) => distance(a, point) - distance(b, point))[0].slice(0, 2);
  return point.map((value, axis) => {
    const inLine = neighbours.find((other) => Math.abs(other[axis] - value) * view.scale < ALIGNMENT);
    return inLine ? inLine[axis] : toMillimetre(value);
  });
}

export const rectangle = (a, b) => [a, [b[0], a[1]], b, [a[0], b[1]]];

// Each of these gives {move(point), end()}, or null if the point takes no hold.

export function dragAnchor(anchor, from) {
  const [dx, dy] = [anchor.x - from[0], anchor.y - from[1]];
  return { move: ([x, y]) => Object.assign(anchor, { x: toMillimetre(x + dx), y: toMillimetre(y + dy) }) };
}

export function dragRoom(view, room, from, allCorners) {
  for (const ring of ringsOf(room)) {
    const index = ring.findIndex((corner) => isNear(view, corner, from));
    if (index >= 0) return dragCorner(view, ring, index, allCorners);
  }
  for (const ring of ringsOf(room)) {
    const index = edgesOf(ring).findIndex((edge) => isNear(view, midpoint(...edge), from));
    if (index < 0) continue;
    ring.splice(index + 1, 0, [...from, ...ring[index].slice(2)]);
    return dragCorner(view, ring, index + 1, allCorners);
  }
  if (!holds(room, from)) return null;
  const starts = cornersOf(room).map((corner) => [corner, corner.slice()]);
  const move = (to) => {
    for (const [corner, start] of starts) {
      for (const axis of [0, 1]) corner[axis] = toMillimetre(start[axis] + to[axis] - from[axis]);
    }
  };
  return { move };
}

// A corner that is dropped on its neighbour is removed.
function dragCorner(view, ring, index, allCorners) {
  const corner = ring[index];
  const neighbours = [ring.at(index - 1), ring[(index + 1) % ring.length]];
  const others = allCorners.filter((other) => other !== corner);
  return {
    move: (to) => corner.splice(0, 2, ...snapped(view, to, others, neighbours)),
    end: () => ring.length > 3 && neighbours.some((other) => !distance(other, corner)) && ring.splice(index, 1),
  };
}
