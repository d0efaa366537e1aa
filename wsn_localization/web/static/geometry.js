// Points are [x, y]. A room has `polygons`: each a list of rings, of which the first is the outline.

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
export const midpoint = (a, b) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
export const toMillimetre = (value) => Math.round(value * 1000) / 1000;
export const ringsOf = (room) => room.polygons.flat();
export const cornersOf = (room) => room.polygons.flat(2);
export const edgesOf = (ring) => ring.map((corner, i) => [corner, ring[(i + 1) % ring.length]]);

export function boundsOf(points) {
  const low = [Infinity, Infinity];
  const high = [-Infinity, -Infinity];
  for (const point of points) {
    for (const axis of [0, 1]) {
      low[axis] = Math.min(low[axis], point[axis]);
      high[axis] = Math.max(high[axis], point[axis]);
    }
  }
  return [low, high];
}

// Where the room's edges cross the level line at y, from left to right.
function crossings(room, y) {
  return ringsOf(room)
    .flatMap(edgesOf)
    .filter(([a, b]) => a[1] > y !== b[1] > y)
    .map(([a, b]) => a[0] + ((y - a[1]) / (b[1] - a[1])) * (b[0] - a[0]))
    .sort((a, b) => a - b);
}

export const holds = (room, [x, y]) => crossings(room, y).filter((at) => at < x).length % 2 === 1;

// The middle of the widest stretch across the room, which lies inside an L-shaped one too.
export function labelPlace(room) {
  const [x, y] = midpoint(...boundsOf(cornersOf(room)));
  const xs = crossings(room, y);
  let best = { at: [x, y], width: 0 };
  for (let i = 0; i + 1 < xs.length; i += 2) {
    const width = xs[i + 1] - xs[i];
    if (width > best.width) best = { at: [xs[i] + width / 2, y], width };
  }
  return best;
}

// The 95% ellipse of a covariance. Its half axes are sqrt(5.991 λ) for the two eigenvalues λ, where
// 5.991 is that quantile of chi-squared with two degrees of freedom.
export function ellipseOf([xx, xy, yy]) {
  const mean = (xx + yy) / 2;
  const spread = Math.hypot((xx - yy) / 2, xy);
  const halfAxis = (variance) => Math.sqrt(5.991 * Math.max(variance, 0));
  return { major: halfAxis(mean + spread), minor: halfAxis(mean - spread), angle: Math.atan2(2 * xy, xx - yy) / 2 };
}
