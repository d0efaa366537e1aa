// Fit: its progress, and then the accuracy to expect and where to walk more.

import { byId, element, say, setText, showNotices } from "./dom.js";
import { COLOURS, paintAnchors, paintDot, paintLabel, paintRooms } from "./paint.js";
import { follow } from "./server.js";
import { paintShades, shadesOf } from "./squares.js";

// From the smallest error to the largest. They differ in lightness too, for colour-blind eyes.
const SHADES = ["#bfdbfec0", "#60a5fac0", "#7c3aedb0"];
const BOUNDS = [0.8, 1.25]; // between the shades, as shares of the mean

export function startFit(view, site, guide) {
  let accuracy = null;
  let shades;

  function take({ fit }) {
    if (!fit) return;
    byId("fitting").hidden = !fit.doing;
    if (fit.doing) {
      byId("share").value = fit.share;
      return setText(byId("doing"), `${fit.doing}…`);
    }
    const lines = fit.output.trim().split("\n");
    const warnings = lines.filter((line) => line.startsWith("warning: ")).map((line) => line.slice(9));
    setText(byId("output"), fit.output);
    byId("result").hidden = false;
    accuracy = fit.accuracy;
    if (!accuracy) return say(`The fit has failed: ${lines.at(-1).replace("wsn-loc fit: ", "")}`, true);
    byId("summary").replaceChildren(...accuracy.summary.map((text) => element("p", {}, text)));
    showNotices(byId("advice"), [...accuracy.advice, ...warnings]);
    if (accuracy.squares.length) showSquares();
    view.redraw();
  }

  function showSquares() {
    const bounds = BOUNDS.map((share) => share * accuracy.mean);
    const shadeOf = (error) => SHADES[bounds.filter((bound) => error > bound).length];
    shades = shadesOf(accuracy.squares, accuracy.free, accuracy.cell, shadeOf);
    const [low, high] = bounds.map((bound) => bound.toFixed(accuracy.mean < 1 ? 2 : 1));
    const labels = [`under ${low} m`, `${low} to ${high} m`, `over ${high} m`];
    if (accuracy.free.length) labels.push("not walked");
    byId("key").replaceChildren(...labels.map((label, index) => {
      const dot = element("span", { className: "dot" });
      dot.style.background = SHADES[index] ?? "#f59e0b60";
      return element("span", {}, dot, label);
    }));
  }

  view.paint = () => {
    if (!accuracy) return;
    paintShades(view, shades);
    paintRooms(view, accuracy.rooms, { isTinted: false });
    paintAnchors(view, accuracy.anchors);
    accuracy.spots.forEach((spot, index) => {
      paintDot(view, spot, 13, "#ffffffc0", COLOURS.bad);
      paintLabel(view, String(index + 1), spot, { colour: COLOURS.bad, weight: 700 });
    });
  };
  byId("walls").parentElement.hidden = !site.plans.length;
  byId("walls").checked = site.setup.choices.walls;
  byId("walls").onchange = ({ target }) => guide.choose({ walls: target.checked });
  byId("walk-more").onclick = () => guide.go("walk");
  follow(site, take);
}
