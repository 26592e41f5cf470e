"""The paper's pseudocode, line for line, and a search that knows nothing about it."""


def rooted(edges, root):
    """Each node's children, in the order in which the edges first name them."""
    rank = {v: i for i, v in enumerate(dict.fromkeys(v for edge in edges for v in edge))}
    children = {}

    def visit(u, parent):
        others = {a if b == u else b for a, b in edges if u in (a, b)} - {parent}
        children[u] = sorted(others, key=rank.get)
        for v in children[u]:
            visit(v, u)

    visit(root, None)
    return children


def demands(children, root, starts, targets):
    d = {}

    def visit(u):
        d[u] = (u in targets) - (u in starts) + sum(visit(v) for v in children[u])
        return d[u]

    visit(root)
    return d


def balance_subtrees(edges, root, starts, targets):
    """A list of (from, to)."""
    children, pebbles, moves = rooted(edges, root), set(starts), []
    d = demands(children, root, starts, targets)

    def move(u, v):
        pebbles.remove(u)
        pebbles.add(v)
        if v in children[u]:
            d[v] -= 1
        else:
            d[u] += 1
        moves.append((u, v))

    def inject(u, v):
        if v in pebbles:
            inject(v, next(w for w in children[v] if d[w] > 0))
        move(u, v)

    def extract(u, v):
        if v not in pebbles:
            extract(v, next(w for w in children[v] if d[w] < 0))
        move(v, u)

    def balance(u):
        while any(d[v] for v in children[u]):
            if u in pebbles:
                inject(u, next(v for v in children[u] if d[v] > 0))
            else:
                extract(u, next(v for v in children[u] if d[v] < 0))
        for v in children[u]:
            balance(v)

    balance(root)
    return moves


def direct_traffic(edges, root, starts, targets):
    """A set of (step, from, to)."""
    children, moves = rooted(edges, root), set()
    d = demands(children, root, starts, targets)
    wait, times, processed = dict.fromkeys(children, 0), {u: [] for u in children}, set()

    def send_agent(u, parent, t):
        if d[u] < 0:
            times[parent].append(t + 1)
            moves.add((t, u, parent))
            d[u] += 1
        elif needy := [v for v in children[u] if d[v] > 0]:
            times[needy[0]].append(t + 1)
            moves.add((t, u, needy[0]))
            d[needy[0]] -= 1

    def direct(u, parent):
        if u in starts:
            times[u].insert(0, wait[u])
        for v in children[u]:
            if d[v] < 0:
                wait[v] = max(wait[u] - 1, *times[u], 0)
                direct(v, u)
        for t in times[u]:
            send_agent(u, parent, t)
        processed.add(u)
        for v in children[u]:
            if v not in processed:
                direct(v, u)

    direct(root, None)
    return moves


def distances_from(edges, starts):
    """The fewest moves to every placement, by trying every move."""
    arcs = [*map(tuple, edges), *((b, a) for a, b in edges)]
    frontier, distance, depth = {frozenset(starts)}, {}, 0
    while frontier:
        distance |= dict.fromkeys(frontier, depth)
        moved = {s - {u} | {v} for s in frontier for u, v in arcs if u in s and v not in s}
        frontier, depth = moved - distance.keys(), depth + 1
    return distance
