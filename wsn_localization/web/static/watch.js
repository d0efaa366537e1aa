// Watch: every target on the plan, with the anchors' health and the diagnostics.

import { byId, counted, setText, showNotices, showRows } from "./dom.js";
import { cornersOf, distance, ellipseOf } from "./geometry.js";
import { COLOURS, paintAnchors, paintDot, paintLabel, paintLine, paintRooms, stroke, trace } from "./paint.js";
import { follow } from "./server.js";

const TARGET_COLOURS = ["#2563eb", "#7c3aed", "#0891b2", "#db2777", "#4f46e5", "#0d9488"];
const FAULTS = {
  silent: ["not heard", COLOURS.bad],
  frozen: ["stuck", COLOURS.bad],
  moved: ["probably moved", COLOURS.warning],
  swapped: ["swapped", COLOURS.warning],
  misplaced: ["misplaced", COLOURS.warning],
  new: ["not on the map", COLOURS.faint],
};
const SILENT_AFTER = 30; // seconds
const TRAIL_POINTS = 120;
const TRAIL_STEP = 0.1; // metres
// With more targets than this in sight, all but the chosen one are plain dots.
const MOST_IN_DETAIL = 25;
const MOST_LISTED = 50;
const REACH = 24; // pixels

const seconds = () => Date.now() / 1000;
const silenceOf = (target) => seconds() - target.heard;
const isLost = (target) => target.lost || silenceOf(target) > SILENT_AFTER;
const colourOf = (target) => (isLost(target) ? COLOURS.grey : target.colour);
const titleOf = (target) => target.name || "robot";
const byName = new Intl.Collator("en", { numeric: true }).compare;

export function startWatch(view, site) {
  const targets = new Map();
  let sorted = [];
  let faults = new Map();
  let chosen = null;
  let refreshed = 0;

  const onThisFloor = () => sorted.filter((target) => target.at && view.shows(target.floor));

  function take(frame) {
    const now = seconds();
    let isReordered = false;
    for (const row of frame.targets) {
      if (!targets.has(row.name)) {
        const colour = TARGET_COLOURS[targets.size % TARGET_COLOURS.length];
        targets.set(row.name, { trail: [], colour });
        isReordered = true;
      }
      update(targets.get(row.name), row, now);
    }
    for (const target of targets.values()) {
      if (now - target.heard <= site.forgetAfter) continue;
      isReordered = targets.delete(target.name);
      if (target === chosen) chosen = null;
    }
    if (isReordered) sorted = [...targets.values()].sort((a, b) => byName(a.name, b.name));
    faults = new Map(frame.faults);
    setText(byId("as-surveyed"), frame.surveyed ? `${frame.surveyed}% of the site is as surveyed.` : "");
    showNotices(byId("notices"), frame.notices);
    // With no news, once a second is enough to show targets falling silent.
    if (frame.targets.length || Math.abs(now - refreshed) >= 1) refresh();
  }

  function update(target, row, now) {
    const changesFloor = row.floor !== target.floor;
    Object.assign(target, row, { heard: now - row.age });
    if (changesFloor) target.trail = [];
    if (changesFloor && (target === chosen || targets.size === 1)) showFloorOf(target);
    const { trail, at } = target;
    if (at && (!trail.length || distance(trail.at(-1), at) > TRAIL_STEP)) trail.push(at);
    if (trail.length > TRAIL_POINTS) trail.shift();
  }

  function showFloorOf(target) {
    if (view.floors.includes(target.floor)) view.showFloor(target.floor);
  }

  function choose(target) {
    chosen = target === chosen ? null : target;
    if (chosen?.at) {
      showFloorOf(chosen);
      if (!view.isInSight(chosen.at)) view.moveTo(chosen.at);
    }
    refresh();
  }

  function refresh() {
    refreshed = seconds();
    showTargets();
    showRows(byId("faults"), [...faults].map(([name, fault]) => {
      const [note, colour] = FAULTS[fault];
      return { name, note, colour, warned: true };
    }));
    byId("healthy").hidden = faults.size > 0;
    view.redraw();
  }

  function showTargets() {
    const wanted = byId("filter").value.trim().toLowerCase();
    const matches = (target) => `${titleOf(target)}\n${target.room ?? ""}`.toLowerCase().includes(wanted);
    const found = wanted ? sorted.filter(matches) : sorted;
    const listed = found.slice(0, MOST_LISTED);
    if (chosen && !listed.includes(chosen)) listed.unshift(chosen);
    showRows(byId("targets"), listed.map((target) => ({
      name: titleOf(target),
      note: noteOn(target, view.floors.length > 1),
      colour: colourOf(target),
      warned: isLost(target),
      pressed: target === chosen,
      onClick: () => choose(target),
    })));
    const lost = sorted.filter(isLost).length;
    setText(byId("target-count"), sorted.length.toLocaleString("en") + (lost ? `, ${lost} lost` : ""));
    byId("filter").hidden = sorted.length < 8 && !wanted;
    const rest = found.length > MOST_LISTED ? `The first ${MOST_LISTED} of ${counted(found.length, "target")}.` : "";
    setText(byId("more"), sorted.length ? rest : "No target has been heard yet.");
  }

  view.paint = () => {
    paintRooms(view, site.rooms, { isLit: (room) => room.name === chosen?.room });
    paintAnchors(view, site.anchors, (anchor) => FAULTS[faults.get(anchor.name)]?.[1] ?? COLOURS.faint);
    const others = onThisFloor().filter((target) => target !== chosen && view.isInSight(target.at));
    const isCrowded = others.length > MOST_IN_DETAIL;
    if (isCrowded) paintCrowd(view, others);
    const detailed = [...(isCrowded ? [] : others), ...(chosen?.at && view.shows(chosen.floor) ? [chosen] : [])];
    for (const target of detailed) paintRegions(view, target);
    for (const target of detailed) paintTarget(view, target);
  };
  view.onTap = (point) => {
    const near = onThisFloor().filter((target) => distance(target.at, point) * view.scale < REACH);
    choose(near.sort((a, b) => distance(a.at, point) - distance(b.at, point))[0] ?? null);
  };
  view.extent = () => [
    ...site.extent,
    ...site.rooms.filter((room) => view.shows(room.floor)).flatMap(cornersOf),
    ...site.anchors.filter((anchor) => view.shows(anchor.floor)).map(({ x, y }) => [x, y]),
  ];

  document.body.classList.toggle("no-plan", !site.hasPositions);
  setText(byId("anchor-count"), site.anchorCount.toLocaleString("en"));
  byId("filter").oninput = showTargets;
  view.setFloors(site.floors);
  refresh();
  follow(site, take);
}

function noteOn(target, namesFloor) {
  if (silenceOf(target) > SILENT_AFTER) return `not heard for ${Math.round(silenceOf(target))} s`;
  if (target.lost) return "lost";
  const belief = Number.isFinite(target.belief) ? ` ${Math.round(100 * target.belief)}%` : "";
  const room = target.room === "unknown" ? "room unknown" : target.room && target.room + belief;
  const floor = namesFloor && Number.isInteger(target.floor) && `floor ${target.floor}`;
  return [room, floor].filter(Boolean).join(" · ") || (target.at?.map((x) => x.toFixed(1)).join(", ") ?? "");
}

// Thousands of small fills are much quicker than one path that overlaps itself.
function paintCrowd(view, targets) {
  const { context } = view;
  Object.assign(context, { fillStyle: `${COLOURS.accent}b0`, strokeStyle: COLOURS.grey, lineWidth: 1 });
  for (const target of targets) {
    context.beginPath();
    context.arc(...view.toScreen(target.at), 3, 0, 2 * Math.PI);
    context[isLost(target) ? "stroke" : "fill"]();
  }
}

function paintRegions(view, target) {
  const { context } = view;
  const colour = colourOf(target);
  const { major, minor, angle } = ellipseOf(target.covariance);
  context.beginPath();
  context.ellipse(...view.toScreen(target.at), major * view.scale, minor * view.scale, -angle, 0, 2 * Math.PI);
  context.fillStyle = `${colour}1f`;
  context.fill();
  stroke(view, `${colour}80`);
  if (target.box && !isLost(target)) {
    const [left, bottom, right, top] = target.box;
    context.beginPath();
    trace(view, [[left, bottom], [right, bottom], [right, top], [left, top]], true);
    stroke(view, `${colour}90`, 1, [4, 4]);
  }
  paintLine(view, target.trail, `${colour}70`, 2);
}

function paintTarget(view, target) {
  const { at, yaw } = target;
  const colour = colourOf(target);
  if (isLost(target)) {
    paintDot(view, at, 6, "white", colour);
  } else {
    const ahead = 15 / view.scale;
    if (yaw !== null) paintLine(view, [at, [at[0] + ahead * Math.cos(yaw), at[1] + ahead * Math.sin(yaw)]], colour, 3);
    paintDot(view, at, 7, colour);
  }
  const text = isLost(target) ? `${titleOf(target)} (lost)` : titleOf(target);
  paintLabel(view, text, at, { colour: isLost(target) ? COLOURS.faint : colour, drop: -20, weight: 600 });
}
