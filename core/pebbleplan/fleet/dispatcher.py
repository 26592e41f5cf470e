"""Tells robots that keep no common clock which moves are safe."""

import threading
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.fleet import saving
from pebbleplan.fleet.crossings import net_crossings
from pebbleplan.fleet.floor import Floor
from pebbleplan.fleet.orders import OrderWriter
from pebbleplan.formats.plans.given import AnyPlan, plan_chunks
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.model import fields
from pebbleplan.model.ids import Id, show
from pebbleplan.model.instance import IdList, Instance, distinct, problem_of
from pebbleplan.model.plan import Plan, PlanStream


class Dispatcher:
    """Carries out a plan with no collision and no deadlock, however late any robot is.

    A pebble is its index in `starts`. It holds a node from the release of its move into it until
    it has arrived at the next. The plan's targets are filled, but not always by the plan's pebbles.
    Targets, closed nodes and halted pebbles may change at any moment. Released moves always stand,
    and the fleet plans again from where they end. Threads may share a dispatcher.

    `plan` is anything that `check` takes, and is refused unless it is legal. It is read once and
    not kept. Changes are planned by length if it was; for a file, which does not tell, say so with
    `by_length`. The other keywords are for `order`: a serial number for each pebble, by default its
    index; the map's id, or a function that gives it for a node; the version, "2.1" or "3.0"; how
    many metres a robot may miss a node by; and the optional fields to leave out.
    """

    def __init__(
        self,
        instance: Instance,
        plan: AnyPlan,
        *,
        by_length: bool | None = None,
        manufacturer: str = "pebbleplan",
        serial_numbers: Iterable[str] | None = None,
        map_id: str | Callable[[Id], str] | None = None,
        vda_version: str = "2.1",
        allowed_deviation: float | None = None,
        omit: Iterable[str] = (),
    ) -> None:
        problem = problem_of(instance)
        if not isinstance(by_length, bool | None):
            raise InputError(f"by_length is {show(by_length)}. Give True or False.")
        if isinstance(plan, Plan | PlanStream):
            (plan.stream() if isinstance(plan, Plan) else plan).require_moves("drive")
            by_length = plan.stats.objective == "length" if by_length is None else by_length
        if by_length:
            problem.layout.usable_lengths()
        orders = OrderWriter(
            problem, manufacturer, serial_numbers, map_id, vda_version, allowed_deviation, omit
        )
        crossings = net_crossings(problem, plan_chunks(instance, plan))
        self._take_over(Floor(problem, crossings, bool(by_length)), orders)

    @classmethod
    def restore(cls, instance: Instance, state: dict[str, Any]) -> "Dispatcher":
        """The dispatcher that goes on from `state()`. Only the instance's layout counts."""
        dispatcher = cls.__new__(cls)
        dispatcher._take_over(*saving.load(problem_of(instance).layout, state))
        return dispatcher

    def state(self) -> dict[str, Any]:
        """All that `restore` needs, for `json.dumps`. Save it between a release and its sending."""
        with self._lock:
            return saving.save(self._floor, self._orders)

    @property
    def done(self) -> bool:
        """Whether nothing is moving, and nothing is left to release."""
        with self._lock:
            return self._floor.done

    @property
    def unserved(self) -> list[Id]:
        """The targets on which no pebble will end as things stand, in the order of the targets."""
        with self._lock:
            return list(self._ids.values[self._floor.unserved()].tolist())

    def release(self, ahead: int = 1) -> list[tuple[int, Id, Id]]:
        """The moves that have become safe, as `(pebble, from, to)`, each once and in order.

        No pebble gets a move while `ahead` of its moves are released and not ended. Averaged over
        the calls, the cost grows with the moves returned, and not with the fleet.
        """
        if not _is_whole(ahead) or ahead < 1:
            raise InputError(f"ahead is {show(ahead)}. Give a whole number of moves, 1 or more.")
        with self._lock:
            pebbles, moves = self._floor.release(min(int(ahead), len(self._ids)))
            self._orders.extend(pebbles, moves[:, 1].tolist())
        return list(zip(pebbles, *self._ids.values[moves.T].tolist(), strict=True))

    def arrived(self, pebble: int) -> None:
        """Report the end of the pebble's oldest released move."""
        pebble = self._pebble(pebble)
        with self._lock:
            traffic = self._floor.traffic
            if not traffic.pending[pebble]:
                raise InputError(
                    f"Pebble {pebble} stands on {self._ids.describe([traffic.rear[pebble]])} and "
                    "has no released move to end. Report only what release gave, and only once."
                )
            self._floor.arrive(pebble)
            if self._floor.has_changed:
                self._orders.forget(pebble, int(traffic.pending[pebble]))

    def order(self, pebble: int) -> dict[str, Any]:
        """A VDA 5050 order with the moves released to the pebble since its last order.

        Each after the first is an update, which begins with the node that the last one ended on.
        """
        pebble = self._pebble(pebble)
        with self._lock:
            return self._orders.write(pebble)

    def retarget(self, targets: IdList) -> None:
        """Make for these nodes from now on, however many they are. One that stays keeps its age."""
        nodes = distinct(self._ids, self._nodes(targets, "targets"), "targets")
        with self._lock:
            self._floor.retarget(nodes)

    def close(self, nodes: IdList) -> None:
        """Release no more moves into these nodes. A pebble that is on one may leave it."""
        found = self._nodes(nodes, "nodes")
        with self._lock:
            self._floor.set_closed(found, True)

    def reopen(self, nodes: IdList) -> None:
        """Undo `close`. A node that is open stays so."""
        found = self._nodes(nodes, "nodes")
        with self._lock:
            self._floor.set_closed(found, False)

    def halt(self, pebble: int) -> None:
        """Give the pebble no new moves, and have the others plan around the nodes that it holds."""
        pebble = self._pebble(pebble)
        with self._lock:
            self._floor.set_halted(pebble, True)

    def resume(self, pebble: int) -> None:
        """Undo `halt`. A pebble that is not halted goes on as it did."""
        pebble = self._pebble(pebble)
        with self._lock:
            self._floor.set_halted(pebble, False)

    def _take_over(self, floor: Floor, orders: OrderWriter) -> None:
        self._floor, self._orders, self._ids = floor, orders, floor.layout.ids
        self._lock = threading.Lock()

    def _pebble(self, pebble: int) -> int:
        count = len(self._floor.is_halted)
        if not _is_whole(pebble) or not 0 <= pebble < count:
            raise InputError(
                f"There is no pebble {show(pebble)}. A pebble is its index in starts, "
                f"counted from 0, and there are {count:,}."
            )
        return int(pebble)

    def _nodes(self, given: IdList, field: str) -> Nodes:
        ids = fields.id_list(given, field)
        nodes = self._ids.find(ids)
        if len(nodes) and nodes[index := nodes.argmin()] < 0:
            raise InputError(
                f"{field}[{index}] is {show(ids[index])}, which is no node of the layout. "
                "Check its spelling."
            )
        return nodes


def _is_whole(number: object) -> bool:
    return isinstance(number, int | Integral) and not isinstance(number, bool)
