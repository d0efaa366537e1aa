// Survey: say where you are, and see what is heard and where the survey is thin.

import { byId, counted, disable, say, setText, showRows } from "./dom.js";
import { cornersOf, toMillimetre } from "./geometry.js";
import { Outbox } from "./outbox.js";
import { COLOURS, paintDot, paintLabel, paintLine, paintRooms } from "./paint.js";
import { follow } from "./server.js";
import { paintShades, shadesOf } from "./squares.js";

// The fewest scans in a square for each shade.
const SHADES = [[10, "#16a34a80"], [3, "#22c55e55"], [1, "#4ade8038"]];
const shadeOf = (scans) => SHADES.find(([fewest]) => scans >= fewest)[1];
const THIN_ROOM = 20; // scans
const PROMPT_FRAME = 1; // seconds

export function startSurvey(view, site, guide) {
  const takesMarks = site.takesMarks && site.setup?.source !== "simulation";
  const hasPlan = !document.body.classList.contains("no-plan");
  const free = new Map(site.free);
  let marks = [];
  let roomScans = new Map();
  let shades = new Map(); // for each floor
  let walkersFloor;
  let pin = null;
  let progress = "";
  // The readings' clock minus this device's. Marks are stamped here, at the tap, however late they
  // reach the server.
  let clockOffset = null;

  const outbox = new Outbox(site.walk, (news) => {
    marks = news.marks ?? marks;
    if (news.refusal) say(`Not saved: ${news.refusal}`, true);
    refresh();
  });
  const allMarks = () => outbox.applied(marks);
  const placedMarks = () => allMarks().filter((mark) => mark.at && view.shows(mark.floor));

  function take(frame, delay) {
    if (frame.now !== null && (delay < PROMPT_FRAME || clockOffset === null)) {
      clockOffset = frame.now - Date.now() / 1000;
    }
    marks = frame.marks ?? marks;
    if (frame.coverage) {
      shades = new Map(frame.coverage.map(([floor, cells]) => [floor, shadesOf(cells, free.get(floor), site.cell, shadeOf)]));
    }
    if (frame.floor !== walkersFloor && frame.floor !== null) {
      view.setFloors([...view.floors, frame.floor]); // the keyboard may have named a new one
      view.showFloor(frame.floor);
    }
    walkersFloor = frame.floor;
    roomScans = new Map(frame.rooms);
    progress = frame.progress;
    setText(byId("heard-count"), String(frame.heardCount));
    showRows(byId("heard"), frame.heard.map(([name, note]) => ({ name, note })));
    showPanel();
    if (frame.marks || frame.coverage) view.redraw();
  }

  function mark(at, room) {
    if (clockOffset === null) return say("Nothing has been heard yet, so a mark has no time.", true);
    const t = Math.round(Date.now() + 1000 * clockOffset) / 1000;
    say("");
    navigator.vibrate?.(30);
    outbox.add("mark", { t, at, room, floor: view.floor });
  }

  function refresh() {
    showPanel();
    view.redraw();
  }

  function showPanel() {
    const last = allMarks().at(-1);
    const names = new Set([...site.rooms.filter((r) => view.shows(r.floor)).map((r) => r.name), ...roomScans.keys()]);
    showRows(byId("rooms"), [...names].map((name) => ({
      name,
      note: counted(roomScans.get(name) ?? 0, "scan"),
      warned: (roomScans.get(name) ?? 0) < THIN_ROOM,
      pressed: name === last?.room,
      onClick: () => mark(null, name),
    })));
    const waiting = outbox.requests.length;
    setText(byId("progress"), progress + (waiting ? ` ${counted(waiting, "change")} still to be sent.` : ""));
    setText(byId("hint"), hintFor(pin, last, hasPlan));
    const silence = clockOffset === null && "Nothing has been heard yet, so a mark has no time.";
    disable(byId("here"), silence || (!pin && "First tap your spot on the plan."));
    disable(byId("undo"), !last && "There is no mark to take back.");
  }

  view.paint = () => {
    paintShades(view, shades.get(view.floor));
    paintRooms(view, site.rooms, { isTinted: false });
    const placed = placedMarks();
    paintLine(view, placed.map(({ at }) => at), `${COLOURS.good}90`, 1.5, [2, 5]);
    for (const { at, isWaiting } of placed) paintDot(view, at, 5, isWaiting ? COLOURS.warning : COLOURS.good);
    if (!pin) return;
    paintDot(view, pin, 14, `${COLOURS.accent}22`, COLOURS.accent);
    paintDot(view, pin, 3, COLOURS.accent, COLOURS.accent);
    paintLabel(view, pin.map((x) => x.toFixed(1)).join(", "), pin, { colour: COLOURS.accent, drop: -26 });
  };
  view.onTap = (point) => {
    if (takesMarks) pin = point.map(toMillimetre);
    refresh();
  };
  view.onFloor = refresh;
  view.extent = () => site.rooms.filter((room) => view.shows(room.floor)).flatMap(cornersOf);

  for (const part of document.querySelectorAll(".marking")) part.hidden = !takesMarks;
  byId("here").hidden = !hasPlan;
  if (!hasPlan) setText(byId("room-heading"), "The room that you are in");
  if (guide) guide.hindrance = () => (outbox.requests.length ? "Wait until your marks have been sent." : "");
  byId("here").onclick = () => mark(pin, "");
  byId("undo").onclick = () => outbox.add("undo", allMarks().at(-1));
  byId("new-room").onsubmit = (event) => {
    event.preventDefault();
    mark(null, event.target.elements.room.value.trim());
    event.target.reset();
  };
  view.setFloors(site.floors);
  refresh();
  follow(site, take);
}

function hintFor(pin, last, hasPlan) {
  if (last?.room) return `You are in ${last.room} until your next mark.`;
  if (!hasPlan) return "Name the room that you are in, and move about in it for two minutes. Then go to the next.";
  if (!pin) return "Tap a spot on the plan. When you stand on it, press “I am here”.";
  return last ? "Tap your next turn, walk straight to it, and press again." : "Press when you stand on the spot.";
}
