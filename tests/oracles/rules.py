"""The rules of a plan, with sets."""

from itertools import groupby


def play(arcs, starts, rows):
    """Each pebble's last node and arrival after (step, from, to) rows; None if they are illegal."""
    arrival = dict.fromkeys(starts, 0)
    if [row[0] for row in rows] != sorted(row[0] for row in rows):
        return None
    for step, group in groupby(rows, key=lambda row: row[0]):
        moves = [(u, v) for _, u, v in group]
        staying = {u: t for u, t in arrival.items() if u not in dict(moves)}
        after = staying | {v: step + 1 for _, v in moves}
        is_allowed = all((u, v) in arcs and (v, u) not in moves and u in arrival for u, v in moves)
        if not is_allowed or len(dict(moves)) < len(moves) or len(after) != len(arrival):
            return None
        arrival = after
    return arrival


def both_ways(edges):
    return {(u, v) for u, v in edges} | {(v, u) for u, v in edges}


def rows_of(plan):
    return [(t, u, v) for t, (u, v) in zip(plan.steps.tolist(), plan.moves.tolist(), strict=True)]
