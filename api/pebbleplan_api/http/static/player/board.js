// A scene on a canvas that zooms and pans. The ground is drawn once for each view.

import { fromTemplate } from "../dom.js";
import { View, followGestures } from "./camera.js";
import { Painter } from "./painter.js";

const SETTLE_MILLISECONDS = 150;
const SMALLEST_REACH = 10;

export class Board {
  element = fromTemplate("board");
  #canvas = this.element.querySelector("canvas");
  #ground = document.createElement("canvas");
  #groundView = null; // The view that the ground was drawn in.
  #isGroundQuick = true;
  #view = null;
  #scene = null;
  #painter = null;
  #pebbles = [];
  #frame = null;
  #timer = null;

  /** `onPick`, if given, gets each node that is clicked. */
  constructor(signal, onPick) {
    const part = (selector) => this.element.querySelector(selector);
    const redraw = () => requestAnimationFrame(() => this.#layOut());
    const observer = new ResizeObserver(redraw);
    observer.observe(this.#canvas);
    signal.addEventListener("abort", () => observer.disconnect());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw, { signal });
    this.#canvas.classList.toggle("picking", Boolean(onPick));
    part(".closer").onclick = () => this.#move(2);
    part(".farther").onclick = () => this.#move(0.5);
    part(".whole").onclick = () => this.#layOut(null);
    followGestures(this.#canvas, {
      move: (...gesture) => this.#move(...gesture),
      point: (pixel) => (part("output").textContent = this.#nodeAt(pixel)?.id ?? ""),
      click: (pixel) => {
        const node = this.#nodeAt(pixel);
        if (node) onPick?.(node);
      },
    });
  }

  /** Show a scene, or one that has changed. The view stays if the scene's extent does. */
  load(scene) {
    const sides = ["left", "right", "top", "bottom"];
    const isAlike = sides.every((side) => scene[side] === this.#scene?.[side]);
    this.#scene = scene;
    this.#pebbles = scene.pebblesAt(0);
    this.element.querySelector(".lane").hidden = !scene.lanes.length;
    this.#layOut(isAlike ? this.#view : null);
  }

  show(time) {
    this.#pebbles = this.#scene.pebblesAt(time);
    if (this.#view) this.#draw();
  }

  /** Fit the canvas to its box, and keep the place and the zoom of the view `kept`. */
  #layOut(kept = this.#view) {
    this.#view = null;
    if (!this.#scene || !this.#canvas.clientWidth) return;
    const whole = View.fit(this.#scene, this.#canvas.clientWidth);
    this.#view = kept
      ? whole.moved(kept.scale / kept.leastScale, whole.place(kept), whole.place(whole))
      : whole;
    this.#painter = new Painter(this.#scene, this.#canvas);
    for (const canvas of [this.#canvas, this.#ground]) {
      canvas.width = Math.round(whole.width * devicePixelRatio);
      canvas.height = Math.round(whole.height * devicePixelRatio);
      canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
    }
    this.#drawAfresh();
  }

  /** A ground that is slow to draw is only stretched and shifted, until the gesture settles. */
  #move(...gesture) {
    if (!this.#view) return;
    this.#view = this.#view.moved(...gesture);
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      clearTimeout(this.#timer);
      if (this.#isGroundQuick || !this.#view) return this.#drawAfresh();
      this.#draw();
      this.#timer = setTimeout(() => this.#drawAfresh(), SETTLE_MILLISECONDS);
    });
  }

  #drawAfresh() {
    if (!this.#view) return;
    this.#groundView = this.#view;
    this.#isGroundQuick = this.#painter.drawGround(this.#ground.getContext("2d"), this.#view);
    this.#draw();
  }

  #draw() {
    const [pen, view, old] = [this.#canvas.getContext("2d"), this.#view, this.#groundView];
    const stretch = view.scale / old.scale;
    const corner = view === old ? [0, 0] : view.place(old.unplace([0, 0]));
    if (view !== old) this.#painter.clear(pen, view);
    pen.drawImage(this.#ground, ...corner, old.width * stretch, old.height * stretch);
    this.#painter.drawPebbles(pen, view, this.#pebbles);
  }

  #nodeAt(pixel) {
    if (!pixel || !this.#view) return null;
    const { size, scale } = this.#view;
    const reach = Math.max(0.71 * size, SMALLEST_REACH);
    return this.#scene.nearest(this.#view.unplace(pixel), reach / scale);
  }
}
