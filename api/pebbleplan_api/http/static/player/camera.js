// Which part of a scene a canvas shows, and the gestures that change it. Lengths are CSS pixels.

const LARGEST_NODE = 44;
const [LOWEST, TALLEST] = [240, 600];
const ROOM_AROUND = 290; // For the headings above a canvas, its controls and its legend.
const WIDEST_SPACING = { grid: 80, graph: 2000 };
const LONGEST_CLICK = 5;
const KEY_STRIDE = 60;

/** A view never changes, so a picture can keep the one that it was drawn in. */
export class View {
  /** The whole scene, on a canvas of this width and of the height that suits it. */
  static fit(scene, width) {
    const { left, right, top, bottom, spacing, isGrid } = scene;
    const [padding, margin] = isGrid ? [3 * spacing, 0] : [spacing, 40];
    const tallest = clamp(innerHeight - ROOM_AROUND, LOWEST, TALLEST);
    const scale = Math.min(
      (width - margin) / (right - left + padding),
      (tallest - margin) / (bottom - top + padding),
      (LARGEST_NODE * (isGrid ? 1 : 3)) / spacing,
    );
    const height = Math.max(LOWEST, Math.round((bottom - top + padding) * scale + margin));
    const [x, y] = [(left + right) / 2, (top + bottom) / 2];
    return Object.assign(new View(), { scene, width, height, x, y, scale, leastScale: scale });
  }

  /** The width of a node. */
  get size() {
    const { isGrid, nodes, spacing } = this.scene;
    const smallest = clamp(160 / Math.sqrt(nodes.length), 4, 16);
    return isGrid ? this.scale : clamp(0.8 * spacing * this.scale, smallest, LARGEST_NODE);
  }

  /** From the scene to the canvas, and `unplace` back. */
  place({ x, y }) {
    return [
      this.width / 2 + (x - this.x) * this.scale,
      this.height / 2 + (y - this.y) * this.scale,
    ];
  }

  unplace([x, y]) {
    const { width, height, scale } = this;
    return { x: this.x + (x - width / 2) / scale, y: this.y + (y - height / 2) / scale };
  }

  /** A test of whether a point of the scene, or the box between two, may show on the canvas. */
  visibility() {
    const border = 2 * this.size;
    const low = this.unplace([-border, -border]);
    const high = this.unplace([this.width + border, this.height + border]);
    return (a, b = a) =>
      (a.x >= low.x || b.x >= low.x) &&
      (a.y >= low.y || b.y >= low.y) &&
      (a.x <= high.x || b.x <= high.x) &&
      (a.y <= high.y || b.y <= high.y);
  }

  /** Zoomed by `factor`, with what lay at the pixel `from` now at `to`. The scene stays in sight. */
  moved(factor, from = [this.width / 2, this.height / 2], to = from) {
    const { left, right, top, bottom, spacing, isGrid } = this.scene;
    const greatest = WIDEST_SPACING[isGrid ? "grid" : "graph"] / spacing;
    const scale = clamp(this.scale * factor, this.leastScale, greatest);
    const held = this.unplace(from);
    const x = clamp(held.x - (to[0] - this.width / 2) / scale, left, right);
    const y = clamp(held.y - (to[1] - this.height / 2) / scale, top, bottom);
    return Object.assign(new View(), this, { x, y, scale });
  }
}

/**
 * Turn the wheel, drags, pinches and keys into calls of `move(factor, from, to)`. `point` and
 * `click` get the pixel under a pointer that hovers, or that is pressed without being dragged.
 */
export function followGestures(canvas, { move, point, click }) {
  const pressed = new Map();
  let travelled = 0;
  const pixel = (event) => [event.offsetX, event.offsetY];
  const apart = ([ax, ay], [bx, by]) => Math.hypot(ax - bx, ay - by);
  const between = ([ax, ay], [bx, by]) => [(ax + bx) / 2, (ay + by) / 2];

  canvas.onwheel = (event) => {
    event.preventDefault();
    // A pinch on a touchpad comes as small turns with the control key, and some wheels count lines.
    const turn = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    move(2 ** clamp(-turn / 250, -1, 1), pixel(event));
  };
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    travelled = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, pixel(event));
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const [before, now] = [pressed.get(event.pointerId), pixel(event)];
    if (!before) return point(now);
    const other = [...pressed.values()].find((each) => each !== before);
    travelled = Math.max(travelled, apart(before, now));
    if (travelled <= LONGEST_CLICK) return;
    pressed.set(event.pointerId, now);
    if (!other) return move(1, before, now);
    const factor = Math.max(apart(now, other), 1) / Math.max(apart(before, other), 1);
    move(factor, between(before, other), between(now, other));
  };
  canvas.onpointerup = (event) => {
    // The press takes the focus from a field, on which the canvas may have moved since.
    const pressedAt = pressed.get(event.pointerId);
    if (pressed.delete(event.pointerId) && travelled <= LONGEST_CLICK) click(pressedAt);
  };
  canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onpointerleave = () => point(null);
  canvas.onkeydown = (event) => {
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    const ways = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    const shift = ways[event.key]?.map((sign) => sign * KEY_STRIDE);
    if (event.ctrlKey || event.metaKey || event.altKey || !(factor || shift)) return;
    event.preventDefault();
    if (factor) move(factor);
    else move(1, shift, [0, 0]);
  };
}

function clamp(value, least, most) {
  return Math.max(least, Math.min(value, most));
}
