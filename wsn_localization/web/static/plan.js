// The floor plan: a canvas in map metres with y up, which pans, zooms and switches floors.

import { byId, element } from "./dom.js";
import { boundsOf, midpoint } from "./geometry.js";
import { watchGestures } from "./gestures.js";
import { paintGrid, paintScaleBar } from "./paint.js";

const MARGIN = 28;
const BUTTONS = 30; // more at the bottom, where the buttons would cover a corner
const EMPTY_PLAN = [[0, 0], [20, 15]];

export class PlanView {
  // Each use of the page replaces those that it needs. Points are in metres.
  paint = () => {};
  onTap = () => {};
  onHover = () => {};
  onFloor = () => {};
  grab = () => null;
  extent = () => []; // points that "Fit" must show, beside the plan

  floor = null;
  floors = [];
  centre = [0, 0];
  scale = 20; // pixels a metre
  hasScale = true; // false while a picture's metres are only a guess
  #isFitted = true;
  #isDue = false;

  constructor(plans) {
    this.canvas = byId("plan");
    this.context = this.canvas.getContext("2d");
    this.plans = plans.map((plan) => ({
      ...plan,
      image: element("img", { src: plan.url, onload: () => this.redraw() }),
    }));
    watchGestures(this.canvas, {
      tap: (point) => this.onTap(this.toMap(point)),
      hover: (point) => this.onHover(this.toMap(point)),
      grab: (point) => {
        const drag = this.grab(this.toMap(point));
        return drag && { move: (to) => drag.move(this.toMap(to)), end: drag.end };
      },
      pan: (dx, dy) => this.moveTo([this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale]),
      zoom: (factor, point) => this.zoom(factor, this.toMap(point)),
    });
    byId("zoom-in").onclick = () => this.zoom(1.5, this.centre);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.5, this.centre);
    byId("zoom-fit").onclick = () => this.fit();
    this.#measure();
    new ResizeObserver(() => this.#measure()).observe(this.canvas);
  }

  get plan() {
    return this.plans.find((plan) => this.shows(plan.floor));
  }

  // Whatever names no floor belongs to every floor.
  shows(floor) {
    return floor === null || floor === undefined || this.floor === null || floor === this.floor;
  }

  setFloors(floors) {
    this.floors = [...new Set(floors)].filter(Number.isInteger).sort((a, b) => a - b);
    const button = (floor) =>
      element("button", { onclick: () => this.showFloor(floor) }, `Floor ${floor}`);
    byId("floors").replaceChildren(...(this.floors.length > 1 ? this.floors.map(button) : []));
    this.showFloor(this.floors.includes(this.floor) ? this.floor : (this.floors[0] ?? null));
  }

  showFloor(floor) {
    const isAnother = floor !== this.floor;
    this.floor = floor;
    [...byId("floors").children].forEach((button, index) => {
      button.setAttribute("aria-pressed", this.floors[index] === floor);
    });
    if (!isAnother) return;
    if (this.#isFitted) this.fit();
    this.redraw();
    this.onFloor();
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.centre[0]) * this.scale, this.height / 2 - (y - this.centre[1]) * this.scale];
  }

  toMap([x, y]) {
    return [this.centre[0] + (x - this.width / 2) / this.scale, this.centre[1] - (y - this.height / 2) / this.scale];
  }

  isInSight(point) {
    const [x, y] = this.toScreen(point);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  fit() {
    const points = [...this.#planCorners(), ...this.extent()];
    const [low, high] = boundsOf(points.length ? points : EMPTY_PLAN);
    const room = (pixels, axis) => Math.max(pixels - 2 * MARGIN, 1) / Math.max(high[axis] - low[axis], 1);
    this.scale = Math.min(room(this.width, 0), room(this.height - BUTTONS, 1));
    const [x, y] = midpoint(low, high);
    this.moveTo([x, y - BUTTONS / 2 / this.scale]);
    this.#isFitted = true;
  }

  moveTo(centre) {
    this.centre = centre;
    this.#isFitted = false;
    this.redraw();
  }

  zoom(factor, about) {
    const scale = Math.min(Math.max(this.scale * factor, 0.01), 2000);
    const centre = this.centre.map((value, axis) => about[axis] + ((value - about[axis]) * this.scale) / scale);
    this.scale = scale;
    this.moveTo(centre);
  }

  // Calls `paint` with the canvas in map metres.
  inMetres(paint) {
    this.context.save();
    this.context.transform(this.scale, 0, 0, -this.scale, ...this.toScreen([0, 0]));
    paint();
    this.context.restore();
  }

  redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#draw();
    });
  }

  #measure() {
    ({ width: this.width, height: this.height } = this.canvas.getBoundingClientRect());
    if (this.#isFitted) this.fit();
    this.redraw();
  }

  #planCorners() {
    if (!this.plan) return [];
    const { size, resolution, origin } = this.plan;
    const [cos, sin] = [Math.cos(origin[2]) * resolution, Math.sin(origin[2]) * resolution];
    const corners = [[0, 0], [size[0], 0], size, [0, size[1]]];
    return corners.map(([x, y]) => [origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y]);
  }

  #draw() {
    const { canvas, context, plan } = this;
    // Setting the size also clears the canvas.
    canvas.width = Math.round(this.width * devicePixelRatio);
    canvas.height = Math.round(this.height * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    context.lineJoin = context.lineCap = "round";
    if (!plan) paintGrid(this);
    if (plan?.image.naturalWidth) {
      this.inMetres(() => {
        context.translate(plan.origin[0], plan.origin[1]);
        context.rotate(plan.origin[2]);
        context.scale(plan.resolution, -plan.resolution);
        context.imageSmoothingEnabled = plan.resolution * this.scale < 2;
        context.drawImage(plan.image, 0, -plan.size[1], ...plan.size);
      });
    }
    this.paint();
    if (this.hasScale) paintScaleBar(this);
  }
}
