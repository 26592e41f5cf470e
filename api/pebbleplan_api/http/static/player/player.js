// Plays a job's plan: play, pause, single steps and a slider.

import { getWithIds } from "../api.js";
import { fromTemplate, h } from "../dom.js";
import { counted, number } from "../format.js";
import { hasPlan, service } from "../service.js";
import { Board } from "./board.js";
import { Scene } from "./scene.js";

const MOST_MOVES = 500_000;
const SLOWEST_STEPS_PER_SECOND = 2.5;
const LONGEST_SECONDS = 30;

/** The player of a job that has succeeded, or a note on why there is none. */
export async function loadPlayer(job, signal) {
  const [{ id, stats }, { nodes, edges }] = [job, service.mostDrawn];
  const moves = hasPlan(job) ? stats.moves : 0;
  if (stats.nodes > nodes || stats.edges > edges || moves > MOST_MOVES) {
    const limits = `${number(nodes)} nodes, ${number(edges)} edges and ${number(MOST_MOVES)} moves`;
    return h("p", { class: "empty" }, `Too large to play here: the player takes up to ${limits}.`);
  }
  if (!stats.nodes) return h("p", { class: "empty" }, "The instance has no nodes to draw.");

  const [instance, paths] = await Promise.all([
    getWithIds(`jobs/${id}/instance`),
    moves ? getWithIds(`jobs/${id}/plan`, { format: "paths" }) : null,
  ]);
  return new Player(new Scene(instance, paths), signal).element;
}

class Player {
  element = fromTemplate("player");
  #button = this.element.querySelector(".play");
  #slider = this.element.querySelector("input");
  #speed = this.element.querySelector("select");
  #time = 0; // In steps, with a fraction while pebbles are between nodes.
  #animation = null;
  #steps;
  #board;

  constructor(scene, signal) {
    const part = (selector) => this.element.querySelector(selector);
    this.#board = new Board(signal);
    this.#board.load(scene);
    this.#steps = this.#slider.max = scene.steps;
    part(".controls").hidden = scene.steps === 0;
    this.#button.onclick = () => (this.#animation === null ? this.#play() : this.#pause());
    part(".back").onclick = () => this.#stopAt(Math.ceil(this.#time) - 1);
    part(".forward").onclick = () => this.#stopAt(Math.floor(this.#time) + 1);
    this.#slider.oninput = () => this.#stopAt(this.#slider.valueAsNumber);
    this.element.append(this.#board.element);
    signal.addEventListener("abort", () => this.#pause());
    this.#stopAt(0);
  }

  #play() {
    if (this.#time === this.#steps) this.#show(0);
    this.#button.textContent = "Pause";
    const pace = Math.max(SLOWEST_STEPS_PER_SECOND, this.#steps / LONGEST_SECONDS);
    const advance = (before, now) => {
      // A hidden tab gets no frames, and should go on from where it was.
      const seconds = Math.min((now - before) / 1000, 0.25);
      this.#show(this.#time + seconds * pace * Number(this.#speed.value));
      if (this.#time === this.#steps) this.#pause();
      else this.#animation = requestAnimationFrame((next) => advance(now, next));
    };
    this.#animation = requestAnimationFrame((now) => advance(now, now));
  }

  #pause() {
    this.#stopAt(Math.round(this.#time));
  }

  #stopAt(step) {
    cancelAnimationFrame(this.#animation);
    this.#animation = null;
    this.#button.textContent = "Play";
    this.#show(step);
  }

  #show(time) {
    this.#time = Math.min(Math.max(time, 0), this.#steps);
    this.#slider.value = Math.floor(this.#time);
    const counter = `${number(Math.floor(this.#time))} of ${counted(this.#steps, "step")}`;
    this.element.querySelector(".counter").textContent = counter;
    this.#board.show(this.#time);
  }
}
