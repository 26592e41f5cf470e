// Draws a scene on a canvas: the ground once for each size, and the pebbles for each frame.

// Lengths on the screen are in CSS pixels.
const [SMALLEST_NODE, LARGEST_NODE, LEGIBLE_NODE] = [4, 44, 26];
const [LOWEST, TALLEST] = [160, 560];

export class Board {
  #canvas;
  #scene;
  #ground = document.createElement("canvas");
  #view = null; // The map from the scene to the canvas, the width of a node, and the colours.
  #time = 0;

  constructor(canvas, scene, signal) {
    this.#canvas = canvas;
    this.#scene = scene;
    const redraw = () => requestAnimationFrame(() => this.#layOut());
    const observer = new ResizeObserver(redraw);
    observer.observe(canvas);
    signal.addEventListener("abort", () => observer.disconnect());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw, { signal });
  }

  show(time) {
    this.#time = time;
    if (!this.#view) return;
    const { width, height, size, colour } = this.#view;
    const pen = this.#canvas.getContext("2d");
    pen.drawImage(this.#ground, 0, 0, width, height);
    for (const pebble of this.#scene.pebblesAt(this.#time)) {
      pen.fillStyle = pebble.hasArrived ? colour.arrived : colour.pebble;
      pen.fill(this.#disc(pebble, Math.max(0.33 * size, 1)));
    }
  }

  #layOut() {
    if (!this.#canvas.clientWidth) return;
    this.#view = { ...fit(this.#scene, this.#canvas.clientWidth), colour: colours(this.#canvas) };
    for (const canvas of [this.#canvas, this.#ground]) {
      canvas.width = Math.round(this.#view.width * devicePixelRatio);
      canvas.height = Math.round(this.#view.height * devicePixelRatio);
      canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
    }
    const pen = this.#ground.getContext("2d");
    const { width, height, size, colour } = this.#view;
    pen.fillStyle = this.#scene.isGrid ? colour.wall : colour.floor;
    pen.fillRect(0, 0, width, height);
    pen.lineWidth = Math.min(Math.max(size / 14, 1), 2);
    if (this.#scene.isGrid) this.#drawCells(pen);
    else this.#drawGraph(pen);
    this.#drawTargets(pen);
    if (!this.#scene.isGrid && size >= LEGIBLE_NODE) this.#writeIds(pen);
    this.show(this.#time);
  }

  #drawCells(pen) {
    const { place, size, colour } = this.#view;
    pen.fillStyle = colour.floor;
    for (const [x, y] of this.#scene.nodes.map(place)) {
      // Whole pixels leave no seams between the cells.
      const [left, top] = [Math.round(x - size / 2), Math.round(y - size / 2)];
      pen.fillRect(left, top, Math.round(x + size / 2) - left, Math.round(y + size / 2) - top);
    }
  }

  #drawGraph(pen) {
    const { place, size, colour } = this.#view;
    const { nodes, edges, lanes } = this.#scene;
    pen.strokeStyle = colour.wall;
    for (const [from, to] of [...edges, ...lanes]) pen.stroke(polygon([place(from), place(to)]));
    pen.fillStyle = colour.muted;
    for (const [from, to] of lanes) pen.fill(arrowhead(place(from), place(to), 5 * pen.lineWidth));
    pen.fillStyle = colour.floor;
    for (const node of size > SMALLEST_NODE ? nodes : []) {
      const disc = this.#disc(node, 0.24 * size);
      pen.fill(disc);
      pen.stroke(disc);
    }
  }

  #drawTargets(pen) {
    const { place, size, colour } = this.#view;
    const side = Math.max(0.8 * size, 2);
    [pen.fillStyle, pen.strokeStyle] = [colour["target-fill"], colour.target];
    for (const [x, y] of this.#scene.targets.map(place)) {
      pen.beginPath();
      pen.roundRect(x - side / 2, y - side / 2, side, side, side / 6);
      pen.fill();
      pen.stroke();
    }
  }

  #writeIds(pen) {
    const { place, size, colour } = this.#view;
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", lineWidth: 4 });
    [pen.fillStyle, pen.strokeStyle] = [colour.muted, colour.floor];
    for (const node of this.#scene.nodes) {
      const [x, y] = place(node);
      const label = node.id.length > 10 ? `${node.id.slice(0, 9)}…` : node.id;
      pen.strokeText(label, x, y + 0.4 * size + 14);
      pen.fillText(label, x, y + 0.4 * size + 14);
    }
  }

  #disc(point, radius) {
    const disc = new Path2D();
    disc.arc(...this.#view.place(point), radius, 0, 2 * Math.PI);
    return disc;
  }
}

/** Centre the scene on a canvas of this width, and of the height that suits it. */
function fit({ nodes, spacing, isGrid }, width) {
  const [[left, right], [top, bottom]] = ["x", "y"].map((axis) => range(nodes, axis));
  const [padding, margin] = isGrid ? [3 * spacing, 0] : [spacing, 40];
  const scale = Math.min(
    (width - margin) / (right - left + padding),
    (TALLEST - margin) / (bottom - top + padding),
    (LARGEST_NODE * (isGrid ? 1 : 3)) / spacing,
  );
  const height = Math.max(LOWEST, Math.round((bottom - top + padding) * scale + margin));
  const place = ({ x, y }) => [
    width / 2 + (x - (left + right) / 2) * scale,
    height / 2 + (y - (top + bottom) / 2) * scale,
  ];
  const roomy = Math.min(Math.max(0.8 * spacing * scale, SMALLEST_NODE), LARGEST_NODE);
  return { width, height, place, size: isGrid ? scale : roomy };
}

function range(nodes, axis) {
  const values = Float64Array.from(nodes, (node) => node[axis]).sort();
  return [values[0], values.at(-1)];
}

function colours(element) {
  const style = getComputedStyle(element);
  const names = ["floor", "wall", "muted", "pebble", "arrived", "target", "target-fill"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

function polygon(corners) {
  const path = new Path2D();
  for (const [x, y] of corners) path.lineTo(x, y);
  return path;
}

function arrowhead([fromX, fromY], [toX, toY], length) {
  const heading = Math.atan2(toY - fromY, toX - fromX);
  const corner = (turn) => [
    0.4 * fromX + 0.6 * toX + 0.6 * length * Math.cos(heading + turn),
    0.4 * fromY + 0.6 * toY + 0.6 * length * Math.sin(heading + turn),
  ];
  return polygon([0, 2.4, -2.4].map(corner));
}
