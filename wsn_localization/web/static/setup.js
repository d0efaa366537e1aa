// Setup: the row of steps round whichever use the step shows, and each step's own additions.

import { byId, copyOf, disable, element, say, setText, showNotices, tell } from "./dom.js";
import { ask, causeOf, follow, listeners, upload } from "./server.js";

const TITLES = { plan: "Plan", radios: "Radios", rooms: "Rooms", walk: "Walk", fit: "Fit", live: "Live" };
const STEPS = Object.keys(TITLES);
const PATIENCE_MS = 120000;
const ADDITIONS = { plan: addPlan, rooms: addRooms, walk: addWalk, live: addLive };

// What the step's use is given, and may fill in.
export const guide = {
  choices: null,
  tools: null, // those that Draw offers
  onNews: () => {},
  keep: async () => {}, // saves what is unsaved, or throws
  hindrance: () => "", // why this browser can't leave the step yet
  choose: (changes) => attempt(async () => show(await ask("choose", changes, PATIENCE_MS))),
  go: (step) => change(() => ask("step", { step }, PATIENCE_MS)),
};
let shown; // the newest news
let isLeaving = false;

export function startSetup(site) {
  const { setup } = site;
  const { step } = setup.choices;
  const next = STEPS[STEPS.indexOf(step) + 1];
  document.body.classList.add("guided");
  byId("title").textContent = setup.source === "simulation" ? "Set-up (simulated)" : "Set-up";
  document.title = `${TITLES[step]} · wsn-loc`;
  byId("steps").append(...STEPS.map((name, index) => {
    const parts = [element("b", {}, String(index + 1)), element("span", {}, TITLES[name])];
    const button = element("button", { ariaLabel: `Step ${index + 1}: ${TITLES[name]}` }, ...parts);
    if (name === step) button.ariaCurrent = "step";
    else button.onclick = () => guide.go(name);
    return button;
  }));
  byId("onward").hidden = !next;
  setText(byId("next"), step === "walk" ? "Finish" : `Next: ${TITLES[next]}`);
  byId("next").onclick = () => guide.go(next);
  document.body.classList.toggle("no-plan", !site.plans.length && step !== "live");
  ADDITIONS[step]?.(setup);
  byId("panel").prepend(element("ul", { id: "setup-notices", className: "notices" }));
  shown = setup;
  show(setup);
  listeners.takes = (frame) => show(frame.setup);
  if (site.use === "draw") follow(site, () => {});
}

// False if the news is of another step than this page shows.
function show(news) {
  if (news.view !== shown.view) {
    if (!isLeaving) change(async () => {}, false);
    return false;
  }
  shown = news;
  guide.choices = news.choices;
  const index = STEPS.indexOf(news.choices.step);
  const hindranceOf = (step) => guide.hindrance() || news.hindrances[step] || "";
  [...byId("steps").children].forEach((button, i) => disable(button, i === index ? "" : hindranceOf(STEPS[i])));
  disable(byId("next"), hindranceOf(STEPS[index + 1]));
  setText(byId("hindrance"), hindranceOf(STEPS[index + 1]));
  showNotices(byId("setup-notices"), news.notices);
  guide.onNews(news);
  return true;
}

async function attempt(work) {
  try {
    await work();
    return true;
  } catch (error) {
    tell(causeOf(error));
    return false;
  }
}

// Loads the page anew once the server has done the work, but never drops what is unsaved.
async function change(work, mayRepeat = true) {
  if (isLeaving) return;
  isLeaving = true;
  document.body.classList.add("busy");
  if (await attempt(async () => (await guide.keep(), await work()))) return location.reload();
  document.body.classList.remove("busy");
  if (mayRepeat) isLeaving = false;
  else setTimeout(() => (isLeaving = false), 5000);
}

function addPlan(setup) {
  guide.tools = setup.plan === "picture" && !setup.planIsFixed ? ["scale"] : [];
  byId("panel")[setup.plan ? "append" : "prepend"](copyOf("setup-plan"));
  setText(byId("upload-limit"), `${setup.uploadLimit / 1e6} MB`);
  if (!setup.plan) setText(byId("next"), "Go on with rooms alone");
  byId("next").classList.toggle("primary", Boolean(setup.plan));
  byId("upload").classList.toggle("primary", !setup.plan);
  byId("no-plan").hidden = !setup.plan;
  byId("simulated-plan").hidden = !setup.offersPlan;
  for (const name of ["upload", "no-plan", "simulated-plan"]) disable(byId(name), setup.planIsFixed);
  for (const name of ["no-plan", "simulated-plan"]) byId(name).onclick = () => change(() => ask(name, {}, PATIENCE_MS));
  byId("upload").onclick = () => byId("files").click();
  byId("files").onchange = ({ target }) => {
    const files = [...target.files];
    target.value = "";
    if (files.length) change(async () => upload("plan", await bodyOf(files, setup.uploadLimit), PATIENCE_MS));
  };
}

async function bodyOf(files, limit) {
  const maps = files.filter(({ name }) => /\.ya?ml$/i.test(name));
  const images = files.filter((file) => !maps.includes(file));
  if (images.length !== 1 || maps.length > 1) {
    throw new Error("Choose one picture, or a Nav2 map's YAML file together with its image.");
  }
  const body = new Blob([`${JSON.stringify({ map: (await maps[0]?.text()) ?? null })}\n`, images[0]]);
  if (body.size > limit) throw new Error(`That is more than the limit of ${limit / 1e6} MB.`);
  return body;
}

function addRooms(setup) {
  guide.tools = setup.plan ? ["select", "room", "anchor"] : [];
  if (!setup.plan) byId("panel").prepend(copyOf("setup-no-rooms"));
}

function addWalk(setup) {
  byId("panel").append(copyOf("setup-walk"));
  if (setup.source === "simulation") {
    byId("panel").prepend(element("p", { className: "hint" }, "A simulated person walks and makes the marks for you."));
  }
  byId("new-walk").onclick = () => {
    if (confirm("Set this walk aside, and begin a new one?")) change(() => ask("new-walk", {}, PATIENCE_MS));
  };
}

function addLive(setup) {
  byId("panel").querySelector("section").after(copyOf("setup-live"));
  setText(byId("command"), setup.command);
  byId("notes").append(...setup.notes.map((note) => element("p", { className: "hint" }, note)));
  byId("copy").onclick = () => {
    // The newer way to the clipboard is closed to a page on plain HTTP.
    getSelection().selectAllChildren(byId("command"));
    say(document.execCommand("copy") ? "Copied." : "The command is selected: copy it by hand.");
  };
}
