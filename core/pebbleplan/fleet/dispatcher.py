"""Tells robots that keep no common clock which moves are safe."""

import threading
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.fleet import rule
from pebbleplan.fleet.crossings import net_crossings
from pebbleplan.fleet.orders import OrderWriter
from pebbleplan.formats.plans.given import AnyPlan, plan_chunks
from pebbleplan.model.ids import Id, show
from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.plan import Plan, PlanStream


class Dispatcher:
    """Carries out a plan with no collision and no deadlock, however late any robot is.

    A pebble is its index in `starts`. It holds a node from the release of its move into it until
    it has arrived at the next. The plan's targets are filled, but not always by the plan's pebbles.

    `plan` is anything that `check` takes, and is refused unless it is legal. It is read once and
    not kept. The keywords are for `order`: a serial number for each pebble, by default its index,
    and the map's id, or a function that gives it for a node. Threads may share a dispatcher.
    """

    def __init__(
        self,
        instance: Instance,
        plan: AnyPlan,
        *,
        manufacturer: str = "pebbleplan",
        serial_numbers: Iterable[str] | None = None,
        map_id: str | Callable[[Id], str] = "map",
    ) -> None:
        problem = problem_of(instance)
        if isinstance(plan, Plan | PlanStream):
            (plan.stream() if isinstance(plan, Plan) else plan).require_moves("drive")
        self._orders = OrderWriter(problem, manufacturer, serial_numbers, map_id)
        crossings = net_crossings(problem, plan_chunks(instance, plan))
        self._traffic = rule.start_traffic(crossings, problem.starts)
        self._ids = problem.ids.values
        self._released = np.empty((problem.size - len(problem.starts), 2), np.int64)
        self._moves_left = int(crossings.pebbles.sum())
        self._lock = threading.Lock()

    @property
    def done(self) -> bool:
        """Whether every move has been released and has ended."""
        return self._moves_left == 0

    def release(self, ahead: int = 1) -> list[tuple[int, Id, Id]]:
        """The moves that have become safe, as `(pebble, from, to)`, each once and in order.

        No pebble gets a move while `ahead` of its moves are released and not ended. Averaged over
        the calls, the cost grows with the moves returned, and not with the fleet.
        """
        if not _is_whole(ahead) or ahead < 1:
            raise InputError(f"ahead is {show(ahead)}. Give a whole number of moves, 1 or more.")
        with self._lock:
            count = rule.release(self._traffic, min(int(ahead), len(self._ids)), self._released)
            pebbles, arcs = self._released[:count].T.tolist()
            moves = self._traffic.arcs[arcs]
            self._orders.extend(pebbles, moves[:, 1].tolist())
        return list(zip(pebbles, *self._ids[moves.T].tolist(), strict=True))

    def arrived(self, pebble: int) -> None:
        """Report the end of the pebble's oldest released move."""
        pebble = self._known(pebble)
        with self._lock:
            if not self._traffic.pending[pebble]:
                raise InputError(
                    f"Pebble {pebble} stands on {show(self._ids[self._traffic.rear[pebble]])} and "
                    "has no released move to end. Report only what release gave, and only once."
                )
            rule.arrive(self._traffic, pebble)
            self._moves_left -= 1

    def order(self, pebble: int) -> dict[str, Any]:
        """A VDA 5050 2.1 order with the moves released to the pebble since its last order.

        Each after the first is an update, which begins with the node that the last one ended on.
        """
        pebble = self._known(pebble)
        with self._lock:
            return self._orders.write(pebble)

    def _known(self, pebble: int) -> int:
        if not _is_whole(pebble) or not 0 <= pebble < len(self._traffic.front):
            raise InputError(
                f"There is no pebble {show(pebble)}. A pebble is its index in starts, "
                f"counted from 0, and there are {len(self._traffic.front):,}."
            )
        return int(pebble)


def _is_whole(number: object) -> bool:
    return isinstance(number, int | Integral) and not isinstance(number, bool)
