// What there is to draw, apart from how: nodes and edges, and each pebble's place at any time.

const CELL = /^(0|[1-9]\d*),(0|[1-9]\d*)$/;
const [LONGEST_GRID, LARGEST_GRID] = [16_384, 16e6]; // What a canvas holds in every browser.
const MOST_MOVED_APART = 2000; // It takes a look at every pair.

export class Scene {
  /** `instance` has a position for each node. Without `paths`, the pebbles stay on their starts. */
  constructor(instance, paths = null) {
    const { positions } = instance;
    // On a canvas y points down, as it does in a grid alone.
    this.nodes = Object.keys(positions).map((id) => ({
      id,
      x: Number(positions[id][0]),
      y: -positions[id][1],
    }));
    this.byId = new Map(this.nodes.map((node) => [node.id, node]));
    const find = (ids) => ids.map((id) => this.byId.get(String(id)));
    this.edges = instance.edges.map(find);
    this.lanes = (instance.one_way ?? []).map(find);
    this.starts = new Set(find(instance.starts));
    this.targets = new Set(find(instance.targets));
    this.paths = paths?.map(({ route, times }) => ({ route: find(route), times }));
    this.steps = this.paths?.reduce((last, { times }) => Math.max(last, times.at(-1)), 0) ?? 0;

    const cells = cellsOf(this.nodes);
    this.isGrid = cells !== null && !this.lanes.length && isWholeGrid(cells, this.edges);
    const liesOnCell = ([node, { x, y }]) => node.x === x && node.y === -y;
    // An occupancy map's positions are metres, and may be turned. Its ids count cells.
    if (this.isGrid || (cells && [...cells].every(liesOnCell))) {
      for (const [node, cell] of cells) Object.assign(node, cell);
    }
    this.spacing = this.isGrid ? 1 : spaceOut(this.nodes);
    Object.assign(this, extent(this.nodes));
  }

  /** Each pebble's {x, y, hasArrived}. A move takes the one step before its time of arrival. */
  pebblesAt(time) {
    const paths = this.paths ?? [...this.starts].map((node) => ({ route: [node], times: [0] }));
    return paths.map(({ route, times }) => {
      const reached = lastAtOrBefore(times, time);
      const [from, to = from] = [route[reached], route[reached + 1]];
      const share = to === from ? 0 : Math.max(0, time - times[reached + 1] + 1);
      return {
        x: from.x + share * (to.x - from.x),
        y: from.y + share * (to.y - from.y),
        hasArrived: to === from && this.targets.has(from),
      };
    });
  }

  /** The node nearest to a point, or null if none is within `reach`. */
  nearest(point, reach) {
    let [best, least] = [null, reach ** 2];
    for (const node of this.nodes) {
      const square = squareApart(node, point);
      if (square < least) [best, least] = [node, square];
    }
    return best;
  }
}

/** Each node's column and row if every id has the form "x,y", and otherwise null. */
function cellsOf(nodes) {
  const cells = new Map();
  for (const node of nodes) {
    const match = CELL.exec(node.id);
    if (!match) return null;
    cells.set(node, { x: Number(match[1]), y: Number(match[2]) });
  }
  return cells;
}

/** Whether the edges join just the cells that touch, so that the cells alone tell the ways. */
function isWholeGrid(cells, edges) {
  const { left, right, top, bottom } = extent(cells.values());
  const [width, height] = [right - left + 2, bottom - top + 2];
  if (Math.max(width, height) > LONGEST_GRID || width * height > LARGEST_GRID) return false;
  const [FREE, EAST, SOUTH] = [1, 2, 4];
  const marks = new Uint8Array(width * height);
  const index = ({ x, y }) => (y - top) * width + x - left;
  for (const cell of cells.values()) marks[index(cell)] = FREE;
  for (const [from, to] of edges) {
    const [a, b] = [index(cells.get(from)), index(cells.get(to))];
    if (Math.abs(a - b) !== 1 && Math.abs(a - b) !== width) return false;
    marks[Math.min(a, b)] |= Math.abs(a - b) === 1 ? EAST : SOUTH;
  }
  const touching = (at) => FREE | (marks[at + 1] && EAST) | (marks[at + width] && SOUTH);
  return marks.every((mark, at) => !mark || mark === touching(at));
}

/** Move nodes on one spot, as on several floors, apart for clicking. Returns the spacing. */
function spaceOut(nodes) {
  if (nodes.length > MOST_MOVED_APART) return spacing(nodes, 0);
  const { left, right, top, bottom } = extent(nodes);
  const spot = Math.max(right - left, bottom - top) / Math.max(200, 2 * nodes.length);
  const gap = spacing(nodes, spot);
  const earlierOnSpot = (node, index) =>
    nodes.slice(0, index).filter((other) => squareApart(node, other) <= spot ** 2).length;
  nodes.map(earlierOnSpot).forEach((count, index) => {
    nodes[index].x += 0.4 * gap * count;
    nodes[index].y -= 0.4 * gap * count;
  });
  return gap;
}

function squareApart(a, b) {
  return (a.x - b.x) ** 2 + (a.y - b.y) ** 2;
}

function extent(points) {
  let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const { x, y } of points) {
    [left, right] = [Math.min(left, x), Math.max(right, x)];
    [top, bottom] = [Math.min(top, y), Math.max(bottom, y)];
  }
  return { left, right, top, bottom };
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

/** The distance to the nearest node that is more than `spot` away, where nodes are rather crowded. */
function spacing(nodes, spot) {
  const stride = Math.ceil(nodes.length / 100);
  const nearestSquare = (node) =>
    nodes.reduce((least, other) => {
      const square = squareApart(node, other);
      return square > spot ** 2 ? Math.min(least, square) : least;
    }, Infinity);
  const squares = nodes.filter((_, index) => index % stride === 0).map(nearestSquare);
  const gap = Math.sqrt(squares.sort((a, b) => a - b)[Math.floor(squares.length / 5)]);
  return Number.isFinite(gap) ? gap : 1;
}
