// How a scene looks. Only what is in view is drawn, and a grid's cells are one scaled picture.

const [VISIBLE_NODE, RULED_CELL, LEGIBLE_NODE] = [5, 10, 26];
const COLOURS = ["floor", "wall", "muted", "pebble", "arrived", "target", "target-fill"];
const FEW_SHAPES = 3000;
const TESTS_PER_SHAPE = 30; // So many shapes are found to be out of view while one is drawn.
const SHAPES_PER_PATH = 64; // A canvas is slow both on many paths and on a long one.

const floors = new WeakMap(); // For each grid, its picture and the colour that it was made in.

export class Painter {
  #scene;
  #colour;

  /** The colours are those of the `element`'s style. */
  constructor(scene, element) {
    const style = getComputedStyle(element);
    const colours = COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]);
    [this.#scene, this.#colour] = [scene, Object.fromEntries(colours)];
  }

  clear(pen, view) {
    pen.fillStyle = this.#scene.isGrid ? this.#colour.wall : this.#colour.floor;
    pen.fillRect(0, 0, view.width, view.height);
  }

  /** Returns whether that was quick enough to do for every frame of a gesture. */
  drawGround(pen, view) {
    const { isGrid, nodes, edges, lanes, targets } = this.#scene;
    const total = targets.size + (isGrid ? 0 : nodes.length + edges.length + lanes.length);
    this.clear(pen, view);
    pen.lineWidth = Math.min(Math.max(view.size / 14, 1), 2);
    if (isGrid) this.#drawCells(pen, view);
    const drawn = (isGrid ? 0 : this.#drawGraph(pen, view)) + this.#drawTargets(pen, view);
    return drawn + total / TESTS_PER_SHAPE < FEW_SHAPES;
  }

  drawPebbles(pen, view, pebbles) {
    const isVisible = view.visibility();
    const radius = Math.max(0.33 * view.size, pebbles.length < FEW_SHAPES ? 2 : 1);
    for (const pebble of pebbles) {
      if (!isVisible(pebble)) continue;
      const [x, y] = view.place(pebble);
      pen.fillStyle = pebble.hasArrived ? this.#colour.arrived : this.#colour.pebble;
      if (radius < 2) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      else trace(pen, [[x, y]], (centre) => disc(pen, centre, radius), "fill");
    }
  }

  #drawCells(pen, view) {
    const { left, top } = this.#scene;
    const [floor, side] = [this.#floor(), view.scale];
    const [x, y] = view.place({ x: left - 0.5, y: top - 0.5 });
    pen.imageSmoothingEnabled = side < 3;
    pen.drawImage(floor, x, y, floor.width * side, floor.height * side);
    if (side < RULED_CELL) return;
    pen.fillStyle = this.#colour.wall;
    for (let at = x % side; at < view.width; at += side) pen.fillRect(at, 0, 0.5, view.height);
    for (let at = y % side; at < view.height; at += side) pen.fillRect(0, at, view.width, 0.5);
  }

  /** A pixel for each cell. */
  #floor() {
    const { nodes, left, right, top, bottom } = this.#scene;
    const colour = this.#colour.floor;
    if (floors.get(this.#scene)?.colour !== colour) {
      const picture = document.createElement("canvas");
      const cells = new ImageData(right - left + 1, bottom - top + 1);
      for (const { x, y } of nodes) cells.data[4 * ((y - top) * cells.width + x - left) + 3] = 255;
      Object.assign(picture, { width: cells.width, height: cells.height });
      const pen = picture.getContext("2d");
      pen.putImageData(cells, 0, 0);
      Object.assign(pen, { globalCompositeOperation: "source-in", fillStyle: colour });
      pen.fillRect(0, 0, cells.width, cells.height);
      floors.set(this.#scene, { colour, picture });
    }
    return floors.get(this.#scene).picture;
  }

  /** Returns the number of shapes in view, as `#drawTargets` does. */
  #drawGraph(pen, view) {
    const isVisible = view.visibility();
    const nodes = this.#scene.nodes.filter((node) => isVisible(node));
    const [edges, lanes] = [this.#scene.edges, this.#scene.lanes].map((pairs) =>
      pairs.filter(([a, b]) => isVisible(a, b)).map(([a, b]) => [view.place(a), view.place(b)]),
    );
    pen.strokeStyle = this.#colour.wall;
    trace(pen, edges.concat(lanes), (ends) => polygon(pen, ends), "stroke");
    if (view.size >= LEGIBLE_NODE && nodes.length < FEW_SHAPES) this.#writeIds(pen, view, nodes);
    pen.fillStyle = this.#colour.muted;
    trace(pen, lanes, (ends) => polygon(pen, arrowhead(...ends, 6 * pen.lineWidth)), "fill");
    pen.fillStyle = this.#colour.floor;
    if (view.size >= VISIBLE_NODE || nodes.length < FEW_SHAPES) {
      const radius = Math.max(0.24 * view.size, 1.5);
      trace(pen, nodes, (node) => disc(pen, view.place(node), radius), "fill", "stroke");
    }
    return nodes.length + edges.length + lanes.length;
  }

  #drawTargets(pen, view) {
    const isVisible = view.visibility();
    const targets = [...this.#scene.targets].filter((node) => isVisible(node));
    const isFine = targets.length < FEW_SHAPES;
    const side = Math.max(0.8 * view.size, isFine ? 5 : 2);
    pen.strokeStyle = this.#colour.target;
    pen.fillStyle = this.#colour[isFine ? "target-fill" : "target"];
    const rounded = (box) => pen.roundRect(...box, side / 6);
    for (const [x, y] of targets.map((node) => view.place(node))) {
      const box = [x - side / 2, y - side / 2, side, side];
      if (isFine) trace(pen, [box], rounded, "fill", "stroke");
      else pen.fillRect(...box);
    }
    return targets.length;
  }

  /** Those that fit between the nodes. The others show on a closer look, or under the pointer. */
  #writeIds(pen, view, nodes) {
    pen.save();
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", lineWidth: 4 });
    [pen.fillStyle, pen.strokeStyle] = [this.#colour.muted, this.#colour.floor];
    for (const node of nodes) {
      if (pen.measureText(node.id).width > this.#scene.spacing * view.scale) continue;
      const [x, y] = view.place(node);
      pen.strokeText(node.id, x, y + 0.4 * view.size + 14);
      pen.fillText(node.id, x, y + 0.4 * view.size + 14);
    }
    pen.restore();
  }
}

/** Add each item's outline to a path, and then "fill" or "stroke" that, or both. */
function trace(pen, items, outline, ...finishes) {
  for (let first = 0; first < items.length; first += SHAPES_PER_PATH) {
    pen.beginPath();
    for (const item of items.slice(first, first + SHAPES_PER_PATH)) outline(item);
    for (const finish of finishes) pen[finish]();
  }
}

function disc(pen, [x, y], radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function polygon(pen, corners) {
  corners.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

/** It lies past the middle, so that lanes in both directions show two. A tiny lane gets none. */
function arrowhead([fromX, fromY], [toX, toY], size) {
  const heading = Math.atan2(toY - fromY, toX - fromX);
  const radius = Math.min(0.6 * size, 0.2 * Math.hypot(toX - fromX, toY - fromY));
  const corner = (turn) => [
    0.38 * fromX + 0.62 * toX + radius * Math.cos(heading + turn),
    0.38 * fromY + 0.62 * toY + radius * Math.sin(heading + turn),
  ];
  return radius < 1 ? [] : [0, 2.5, -2.5].map(corner);
}
