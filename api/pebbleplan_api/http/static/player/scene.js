// What there is to draw, apart from how: nodes and edges, and each pebble's place at any time.

export class Scene {
  /** `instance` has a position for each node. Without `paths`, the pebbles stay on their starts. */
  constructor(instance, paths) {
    const placed = Object.entries(instance.positions);
    const hasCells = placed.every(([id, [x, y]]) => id === `${x},${y}`);
    // On a canvas y points down, as it does in a grid alone.
    const byId = new Map(
      placed.map(([id, [x, y]]) => [
        id,
        { id, x: Number(x), y: hasCells ? y : -y, isTarget: false },
      ]),
    );
    const find = (ids) => ids.map((id) => byId.get(String(id)));

    this.nodes = [...byId.values()];
    this.edges = instance.edges.map(find);
    this.lanes = (instance.one_way ?? []).map(find);
    this.targets = find(instance.targets);
    for (const node of this.targets) node.isTarget = true;
    this.paths = (paths ?? instance.starts.map((id) => ({ route: [id], times: [0] }))).map(
      ({ route, times }) => ({ route: find(route), times }),
    );
    this.steps = this.paths.reduce((last, { times }) => Math.max(last, times.at(-1)), 0);
    this.isGrid = hasCells && this.#joinsTouchingCells(byId);
    this.spacing = this.isGrid ? 1 : spacing(this.nodes);
  }

  /** Each pebble's {x, y, hasArrived}. A move takes the one step before its time of arrival. */
  pebblesAt(time) {
    return this.paths.map(({ route, times }) => {
      const reached = lastAtOrBefore(times, time);
      const [from, to = from] = [route[reached], route[reached + 1]];
      const share = to === from ? 0 : Math.max(0, time - times[reached + 1] + 1);
      return {
        x: from.x + share * (to.x - from.x),
        y: from.y + share * (to.y - from.y),
        hasArrived: to === from && from.isTarget,
      };
    });
  }

  /** Whether the cells alone tell where a pebble may go. */
  #joinsTouchingCells(byId) {
    const areTouching = ([a, b]) => Math.abs(a.x - b.x) + Math.abs(a.y - b.y) === 1;
    const midpoints = new Set(this.edges.map(([a, b]) => `${a.x + b.x},${a.y + b.y}`));
    const touching = this.nodes.reduce(
      (count, { x, y }) => count + byId.has(`${x + 1},${y}`) + byId.has(`${x},${y + 1}`),
      0,
    );
    return !this.lanes.length && this.edges.every(areTouching) && midpoints.size === touching;
  }
}

function lastAtOrBefore(ascending, value) {
  let [low, high] = [0, ascending.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (ascending[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The distance to the nearest other node, where nodes are rather crowded. */
function spacing(nodes) {
  const stride = Math.ceil(nodes.length / 100);
  const nearest = ({ x, y }) =>
    nodes.reduce(
      (least, other) => Math.min(least, Math.hypot(other.x - x, other.y - y) || least),
      Infinity,
    );
  const gaps = nodes.filter((_, index) => index % stride === 0).map(nearest);
  const gap = gaps.sort((a, b) => a - b)[Math.floor(gaps.length / 5)];
  return Number.isFinite(gap) ? gap : 1;
}
