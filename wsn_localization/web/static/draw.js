// Draw: the tools and the panel with which rooms, anchors and a picture's scale are edited.

import { byId, counted, disable, say, setText, showNotices, showRows } from "./dom.js";
import { Drawing } from "./drawing.js";
import { cornersOf, distance, edgesOf, holds, midpoint, ringsOf, toMillimetre } from "./geometry.js";
import { COLOURS, paintAnchors, paintDot, paintLine, paintRooms, roomTint } from "./paint.js";
import { causeOf } from "./server.js";
import { dragAnchor, dragRoom, isNear, rectangle, snapped } from "./shaping.js";

const HINTS = {
  empty: "Choose Room to draw your first room.",
  select: "Tap a room or an anchor to name, move or delete it.",
  rooms: "Drag the room or a corner. Drag a small handle to add a corner, or one corner onto the next to remove it.",
  anchors: "Drag the anchor. Its name must be the one in the readings, such as its address.",
  unplaced: "Tap where this anchor is.",
  room: "Tap each corner, and then the first again. For a rectangle, tap two opposite corners and Finish.",
  anchor: "Tap where the anchor is.",
  scale: "Tap both ends of a distance that you know, such as a long wall.",
};

const AUTOSAVE_MS = 400;

// In a set-up, `guide` says which tools there are, and every change is saved by itself.
export function startDraw(view, site, guide) {
  const drawing = new Drawing(site.files);
  const details = byId("details");
  let tool = "select";
  let chosen = null; // a room or an anchor
  let sketch = []; // the points that the tool has been given so far
  let pointer = null;
  let overlaps = site.overlaps; // of the rooms as they were last saved
  let heard = []; // the anchors' names
  let placing = null; // the name that the next anchor gets
  let saving = Promise.resolve();
  let autosave;

  const rooms = () => drawing.content.rooms;
  const anchors = () => drawing.content.anchors;
  const kindOf = (item) => (item.polygons ? "rooms" : "anchors");
  const shownRooms = () => rooms().filter((room) => view.shows(room.floor));
  const allCorners = () => shownRooms().flatMap(cornersOf);
  const scaleKey = () => `scale${view.plans.indexOf(view.plan)}`;
  const anchorAt = (point) => anchors().findLast((a) => a.x !== null && isNear(view, [a.x, a.y], point));
  const nextCorner = (point) => snapped(view, point, allCorners(), [sketch.at(-1), sketch[0]].filter(Boolean));

  function useTool(name, item = null) {
    [tool, chosen, sketch, pointer, placing] = [name, item, [], null, null];
    if (item && !view.shows(item.floor)) {
      view.showFloor(item.floor);
      chosen = item;
    }
    refresh();
  }

  function changed() {
    drawing.commit();
    say("");
    refresh();
    saveSoon();
  }

  function saveSoon() {
    clearTimeout(autosave);
    if (guide) autosave = setTimeout(save, AUTOSAVE_MS);
  }

  function add(kind, item) {
    const names = new Set(drawing.content[kind].map(({ name }) => name));
    const stem = kind === "rooms" ? "room " : "anchor";
    let number = names.size + 1;
    while (names.has(stem + number)) number++;
    drawing.content[kind].push({ id: null, name: stem + number, ...item });
    useTool("select", drawing.content[kind].at(-1));
    changed();
    if (!item.name) details.elements.name.select();
  }

  function finishRoom() {
    if (tool !== "room" || sketch.length < 2) return;
    const outline = sketch.length === 2 ? rectangle(...sketch) : sketch;
    add("rooms", { floor: view.floor, polygons: [[structuredClone(outline)]] });
  }

  const taps = {
    select(point) {
      if (chosen?.x !== null) {
        return useTool("select", anchorAt(point) ?? shownRooms().findLast((room) => holds(room, point)) ?? null);
      }
      [chosen.x, chosen.y] = point.map(toMillimetre);
      changed();
    },
    room(point) {
      if (sketch.length >= 3 && isNear(view, sketch[0], point)) return finishRoom();
      if (!sketch.length || !isNear(view, sketch.at(-1), point)) sketch.push(nextCorner(point));
      refresh();
    },
    anchor: ([x, y]) => add("anchors", { x: toMillimetre(x), y: toMillimetre(y), z: null, ...(placing && { name: placing }) }),
    scale(point) {
      sketch = sketch.length === 1 && !isNear(view, sketch[0], point) ? [sketch[0], point] : [point];
      refresh();
      byId("distance").focus();
    },
  };

  // What was drawn on the picture stretches with it. Anchors name no floor, so they follow only
  // where there is one picture.
  function setScale(event) {
    event.preventDefault();
    const { resolution, origin } = view.plan;
    const factor = byId("distance").valueAsNumber / distance(...sketch);
    const stretched = (point) => point.map((value, axis) => toMillimetre(origin[axis] + (value - origin[axis]) * factor));
    if (view.hasScale) {
      const isOnly = view.plans.length === 1;
      for (const corner of rooms().filter((room) => isOnly || room.floor === view.floor).flatMap(cornersOf)) {
        corner.splice(0, 2, ...stretched(corner.slice(0, 2)));
      }
      for (const anchor of anchors().filter(({ x }) => isOnly && x !== null)) {
        [anchor.x, anchor.y] = stretched([anchor.x, anchor.y]);
      }
    }
    drawing.content[scaleKey()] = Number((resolution * factor).toFixed(10));
    tool = "select";
    sketch = [];
    changed();
  }

  function undo() {
    if (sketch.length) {
      sketch.pop();
    } else {
      drawing.undo();
      chosen = null;
    }
    changed();
  }

  function remove() {
    if (!chosen) return;
    const items = drawing.content[kindOf(chosen)];
    items.splice(items.indexOf(chosen), 1);
    chosen = null;
    changed();
  }

  async function attempt(work) {
    if (!guide) drawing.commit();
    byId("reload").hidden = true;
    try {
      say(await work());
    } catch (error) {
      say(`Not saved: ${causeOf(error)}`, true);
      byId("reload").hidden = error.status !== 409;
    }
    // Not the details, in which the user may be typing.
    showTools();
    showLists();
  }

  // One after another, since each names the state of the files that the last one left.
  const save = () => (saving = saving.then(() => attempt(async () => {
    const saved = await drawing.save();
    overlaps = saved.overlaps ?? overlaps;
    return guide ? "" : `Saved ${saved.files.join(", ") || "nothing"}.`;
  })));
  const reload = () => attempt(async () => {
    await drawing.reload();
    chosen = null;
    refresh();
    saveSoon();
    return "The files were read again. Check the plan, and save.";
  });

  function refresh() {
    let isRescaled = false;
    view.plans.forEach((plan, index) => {
      const resolution = drawing.content[`scale${index}`] ?? site.plans[index].resolution;
      isRescaled ||= resolution !== plan.resolution;
      plan.resolution = resolution;
    });
    const floors = new Set([...site.floors, ...rooms().map((room) => room.floor).filter(Number.isInteger)]);
    if (floors.size !== view.floors.length || !view.floors.every((floor) => floors.has(floor))) view.setFloors(floors);
    view.hasScale = drawing.content[scaleKey()] !== null;
    if (!view.hasScale || guide?.tools[0] === "scale") tool = "scale";
    if (isRescaled) view.fit();
    showTools();
    showDetails();
    showLists();
    view.redraw();
  }

  function showTools() {
    for (const button of byId("tools").children) {
      const isScale = button.dataset.tool === "scale";
      button.setAttribute("aria-pressed", button.dataset.tool === tool);
      button.hidden = isScale && (Boolean(guide) || !(scaleKey() in drawing.content));
      disable(button, !isScale && !view.hasScale && "Set the scale first.");
    }
    const isEmpty = tool === "select" && !rooms().length && !anchors().length;
    const hint = HINTS[isEmpty ? "empty" : !chosen ? tool : chosen.x === null ? "unplaced" : kindOf(chosen)];
    const isScaled = tool === "scale" && view.hasScale && !sketch.length;
    const width = isScaled && (view.plan.size[0] * view.plan.resolution).toFixed(1);
    const scaled = width && `The picture is ${width} m wide. If that is wrong, tap both ends of a known distance again.`;
    setText(byId("hint"), placing ? `Tap where ${placing} is.` : scaled || hint);
    if (!guide) setText(byId("connection"), drawing.unsaved.length ? "" : "All saved");
    byId("finish").hidden = tool !== "room" || sketch.length < 2;
    byId("scale-form").hidden = tool !== "scale" || sketch.length < 2;
    disable(byId("undo"), !sketch.length && !drawing.canUndo && "There is nothing to undo.");
    disable(byId("save"), !drawing.unsaved.length && "Everything is saved.");
    view.canvas.style.cursor = tool === "select" ? "" : "crosshair";
  }

  function showDetails() {
    details.hidden = !chosen;
    if (!chosen) return;
    for (const label of details.querySelectorAll("[data-for]")) label.hidden = label.dataset.for !== kindOf(chosen);
    for (const input of details.querySelectorAll("input")) input.value = chosen[input.name] ?? "";
  }

  function showLists() {
    const row = (item) => ({ name: item.name, pressed: item === chosen, onClick: () => useTool("select", item) });
    showRows(byId("rooms"), rooms().map((room, index) => ({
      ...row(room),
      colour: roomTint(index),
      note: room.floor === null ? counted(cornersOf(room).length, "corner") : `floor ${room.floor}`,
    })));
    showRows(byId("anchors"), anchors().map((anchor) => ({
      ...row(anchor),
      note: anchor.x === null ? "not placed" : `${anchor.x.toFixed(2)}, ${anchor.y.toFixed(2)}`,
      warned: anchor.x === null,
    })));
    showNotices(byId("overlaps"), overlaps);
    showHeard();
  }

  function showHeard() {
    const names = new Set(anchors().map(({ name }) => name));
    const place = (name) => {
      useTool("anchor");
      placing = name;
      refresh();
    };
    const unplaced = heard.filter((name) => !names.has(name));
    showRows(byId("unplaced"), unplaced.map((name) => ({ name, pressed: name === placing, onClick: () => place(name) })));
    byId("unplaced-hint").hidden = !unplaced.length;
  }

  function joinGuide() {
    const isDrawing = guide.tools.includes("room");
    for (const part of document.querySelectorAll(".drawing")) part.hidden = !isDrawing;
    byId("hint").hidden = !guide.tools.length;
    byId("save").hidden = true;
    if (!guide.tools.length) view.onTap = () => {};
    if (!isDrawing) view.grab = () => null;
    guide.onNews = (news) => {
      heard = news.heard ?? [];
      showHeard();
    };
    guide.keep = async () => {
      clearTimeout(autosave);
      if (drawing.unsaved.length) await save();
      if (drawing.unsaved.length) throw new Error(byId("message").textContent);
    };
    document.onvisibilitychange = () => drawing.unsaved.length && save();
  }

  view.paint = () => {
    paintRooms(view, rooms(), { isLit: (room) => room === chosen });
    paintAnchors(view, anchors(), (anchor) => (anchor === chosen ? COLOURS.accent : COLOURS.ink));
    for (const edge of chosen?.polygons ? ringsOf(chosen).flatMap(edgesOf) : []) {
      paintDot(view, midpoint(...edge), 4, COLOURS.grey);
      paintDot(view, edge[0], 5, "white", COLOURS.accent);
    }
    paintLine(view, sketch, COLOURS.accent, 2);
    if (pointer && sketch.length) paintLine(view, [sketch.at(-1), pointer], COLOURS.accent, 1, [4, 4]);
    for (const point of sketch) paintDot(view, point, 5, COLOURS.accent);
  };
  view.onTap = (point) => taps[tool](point);
  view.onHover = (point) => {
    pointer = tool === "room" ? nextCorner(point) : null;
    if (sketch.length) view.redraw();
  };
  view.onFloor = () => useTool(tool, chosen && view.shows(chosen.floor) ? chosen : null);
  view.extent = () => (view.plan ? [] : allCorners());
  // Only the chosen room can be dragged, so that a drag elsewhere pans.
  view.grab = (point) => {
    if (tool !== "select") return null;
    const anchor = anchorAt(point);
    const drag = anchor ? dragAnchor(anchor, point) : chosen?.polygons && dragRoom(view, chosen, point, allCorners());
    if (anchor) useTool("select", anchor);
    return drag && {
      move(to) {
        drag.move(to);
        view.redraw();
      },
      end() {
        drag.end?.();
        changed();
      },
    };
  };

  for (const button of byId("tools").children) button.onclick = () => useTool(button.dataset.tool);
  details.oninput = ({ target }) => {
    const number = Number.isNaN(target.valueAsNumber) ? null : target.valueAsNumber;
    chosen[target.name] = target.name === "name" ? target.value : number;
    if (target.name === "x" || target.name === "y") Object.assign(chosen, { x: chosen.x ?? 0, y: chosen.y ?? 0 });
    showTools();
    showLists();
    view.redraw();
    if (target.value) saveSoon();
  };
  details.onchange = changed;
  details.onsubmit = (event) => event.preventDefault();
  byId("scale-form").onsubmit = setScale;
  byId("finish").onclick = finishRoom;
  byId("delete").onclick = remove;
  byId("undo").onclick = undo;
  byId("save").onclick = save;
  byId("reload").onclick = reload;
  document.onkeydown = (event) => {
    const key = (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + event.key;
    const onPlan = { "Ctrl+z": undo, Delete: remove, Backspace: remove, Escape: () => useTool("select") };
    const finishing = sketch.length > 1 && tool === "room" ? { Enter: finishRoom } : {};
    const action = { "Ctrl+s": save, ...finishing, ...(event.target.matches("input") ? {} : onPlan) }[key];
    if (!action) return;
    event.preventDefault();
    action();
  };
  window.onbeforeunload = (event) => (drawing.unsaved.length ? event.preventDefault() : undefined);
  if (guide) joinGuide();
  refresh();
}
