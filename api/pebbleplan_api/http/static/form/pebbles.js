// The fields Starts and Targets, kept in step with the nodes that a scene marks.

import { listOf, nodesIn, toggled } from "./id-lists.js";

export const PLACED = ["starts", "targets"];

/** One of the two fields. */
export class PlacedField {
  #input;
  #scene = null;
  #grid = null; // The scene's size of a cell, and the positions of its nodes.
  #drawn = ""; // The text that the scene shows. Any other is yet to be read, or was refused.
  #clicked = null; // The text that clicks last wrote.
  #spots = null; // Where the nodes of one text lie, whatever the size of a cell.
  #isInFile = false; // Whether the empty field stands for the file's own nodes.

  constructor(input) {
    [this.#input, this.kind] = [input, input.name];
  }

  /** Forget the layout, and the text if clicks on that layout wrote it. */
  reset() {
    if (this.#input.value === this.#clicked) this.#input.value = "";
    [this.#clicked, this.#spots, this.#isInFile] = [null, null, false];
  }

  /** Whether the ids count cells of another size than this, and it is known where those lie. */
  mustMove(cell) {
    const text = this.#input.value;
    return Boolean(text) && text === this.#spots?.text && cell !== this.#spots.cell;
  }

  /** Go on with a scene that was read with `text` in this field. */
  show(scene, grid, text = "") {
    [this.#scene, this.#grid, this.#drawn] = [scene, grid, text];
    this.#isInFile ||= !text && scene[this.kind].size > 0;
    if (this.mustMove(grid.cell)) this.#moveToNearest();
    else if (text) this.#noteSpots();
  }

  /** Mark what can be made out of a text that the scene was not read with. */
  showTyped() {
    if (this.#input.value === this.#drawn) return;
    this.#scene[this.kind] = new Set(nodesIn(this.#input.value, this.#scene.byId));
    this.#drawn = null;
  }

  /** A function that adds this node or takes it out. If the cells change first, the nearest one. */
  toggler(id) {
    const { cell, positions } = this.#grid;
    return () =>
      this.#toggle(cell === this.#grid.cell ? id : this.#nearestTo([positions[id]])[0].id);
  }

  #toggle(id) {
    const [nodes, node] = [this.#scene[this.kind], this.#scene.byId.get(id)];
    if (this.#input.value !== this.#drawn) {
      this.#input.value = toggled(this.#input.value, id, this.#scene.byId);
      return this.showTyped();
    }
    if (node && !nodes.delete(node)) nodes.add(node);
    this.write();
  }

  clear() {
    this.#scene[this.kind].clear();
    this.write();
  }

  /** Put the marked nodes' ids in the field. */
  write() {
    const ids = [...this.#scene[this.kind]].map(({ id }) => id);
    const text = listOf(ids.length || !this.#isInFile ? ids : [""]);
    this.#input.value = this.#drawn = this.#clicked = text;
    this.#noteSpots();
  }

  #noteSpots() {
    if (this.#drawn === this.#spots?.text) return;
    const points = [...this.#scene[this.kind]].map(({ id }) => this.#grid.positions[id]);
    this.#spots = { text: this.#drawn, cell: this.#grid.cell, points };
  }

  /** The spots stay as they are, so the first size of a cell brings the first nodes back. */
  #moveToNearest() {
    const { points } = this.#spots;
    this.#scene[this.kind] = new Set(this.#nearestTo(points));
    this.write();
    this.#spots = { text: this.#drawn, cell: this.#grid.cell, points };
  }

  /** A node of its own for each point. A scene's own x and y would count cells. */
  #nearestTo(points) {
    const free = this.#scene.nodes.map((node) => ({ node, at: this.#grid.positions[node.id] }));
    return points.slice(0, free.length).map(([x, y]) => {
      let [best, least] = [0, Infinity];
      free.forEach(({ at }, index) => {
        const square = (at[0] - x) ** 2 + (at[1] - y) ** 2;
        if (square < least) [best, least] = [index, square];
      });
      return free.splice(best, 1)[0].node;
    });
  }
}
