"""Edges as an input lists them, and the layout that they make once their attributes are obeyed."""

from dataclasses import dataclass, field, replace

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Counts, Flags, Floats, Pairs
from pebbleplan.model.building import rules as said
from pebbleplan.model.building.accounting import is_blank, unused
from pebbleplan.model.building.costs import are_negative, cost_names, is_reverse_cost
from pebbleplan.model.building.lengths import great_circles, in_metres, is_score, length_name
from pebbleplan.model.building.rules import Direction, Rule
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.layout import Layout, arc_keys
from pebbleplan.model.messages import LineError, notice, placed

_OR_RENAME = ", or choose another name if it means something else"
_OR_DIRECTION = ", or say how to read all edges with --direction"
_LEFT_TO_COSTS = ("2", "3", "unknown", "reversible")  # As osm2pgrouting writes under one_way.


@dataclass
class Edges:
    """The arrays and the attributes have an item for each edge."""

    ids: Ids
    ends: Pairs
    """As written. The nodes are numbered in the order in which they appear here."""
    is_one_way: Flags
    """What the format says, where no attribute says otherwise."""
    attributes: dict[str, list[str]] = field(default_factory=dict)
    lines: Counts | None = None
    coordinates: Floats | None = None
    unit: float | Floats = 1.0
    """How many metres a length of 1 is."""
    in_degrees: bool = False
    """Whether the coordinates are longitudes and latitudes."""
    is_between_frames: Flags | None = None
    """Where the coordinates of an edge's ends cannot be compared."""

    @property
    def costs(self) -> tuple[str | None, str] | None:
        return cost_names(self.attributes)

    def rules(self, direction: Direction | None) -> Counts:
        """Each edge's `Rule`. With a `direction`, only closure and backwardness come from it."""
        rules = np.zeros(len(self.ends), np.int64)
        for name, values in self.attributes.items():
            if wording := said.wording_of(name):
                rules |= self._stated(name, values, wording, direction)
            elif said.hints_at_rules(name) and not is_reverse_cost(name) and any(values):
                unused(name, "a direction is read from oneway or direction")
            elif is_score(name) and not self.costs and any(values) and name != self._length_name():
                unused(name, f"edges go by {show(self._length_name())}")
        if self.costs:
            rules = self._with_costs(rules, *self.costs)
        if direction == "two-way":
            return rules & Rule.CLOSED | Rule.TWO_WAY
        if direction == "one-way":
            return rules & (Rule.CLOSED | Rule.BACKWARD) | Rule.ONE_WAY
        is_torn = _has(rules, Rule.TWO_WAY | Rule.ONE_WAY) | _has(
            rules, Rule.FORWARD | Rule.BACKWARD
        )
        for edge in np.flatnonzero(is_torn & ~_has(rules, Rule.CLOSED))[:1]:
            stated = {n: v[edge] for n, v in self.attributes.items() if said.wording_of(n)}
            raise self.fault(
                edge, f"contradicts itself in {show(stated)}. Mend one{_OR_DIRECTION}."
            )
        is_unstated = rules & (Rule.TWO_WAY | Rule.ONE_WAY) == 0
        rules[is_unstated & self.is_one_way] |= Rule.ONE_WAY
        return rules

    def layout(self, rules: Counts) -> Layout:
        """Closed edges are left out, but not their nodes. Equal, opposite lanes are two-way."""
        if self.costs and self.costs[0] and self.costs[0] == self._length_name():
            return Edges.layout(*self._by_direction(rules, self.costs[0], self.costs[1]))
        is_open, is_lane = ~_has(rules, Rule.CLOSED), _has(rules, Rule.ONE_WAY)
        lengths, fault = self.lengths(is_open)
        layout = Layout(self.ids, self.ends, self.ends[:0], self.coordinates, lengths, fault)
        if is_open.all() and not is_lane.any():
            return layout
        is_swapped = self.is_kept_as(self.ends[:, ::-1]) & ~self.is_one_way
        is_turned = is_lane & (_has(rules, Rule.BACKWARD) != is_swapped)
        ends = np.where(is_turned[:, None], self.ends[:, ::-1], self.ends)
        lanes = np.flatnonzero(is_open & is_lane)
        is_lane[lanes] = ~has_opposite(ends[lanes], None if lengths is None else lengths[lanes])
        edges, lanes = np.flatnonzero(is_open & ~is_lane), np.flatnonzero(is_open & is_lane)
        lengths = None if lengths is None else lengths[np.concatenate([edges, lanes])]
        layout = replace(layout, edges=ends[edges], one_way=ends[lanes], lengths=lengths)
        return layout.in_order()[0]

    def is_kept_as(self, ends: Pairs) -> Flags:
        """Whether `from` and `to` name these ends. OSMnx keeps an edge's true order there."""
        if not {"from", "to"} <= self.attributes.keys():
            return np.zeros(len(ends), np.bool_)
        first, second = (self.ids.find(self.attributes[key]) for key in ("from", "to"))
        is_same: Flags = (first == ends[:, 0]) & (second == ends[:, 1])
        return is_same

    def describe(self, edge: int) -> str:
        tail, head = (self.ids.describe([end]) for end in self.ends[edge])
        return f"edge from {tail} to {head}"

    def line(self, edge: int) -> int:
        return 0 if self.lines is None else int(self.lines[edge])

    def fault(self, edge: int, predicate: str) -> InputError:
        message, line = f"The {self.describe(edge)} {predicate}", self.line(edge)
        return LineError(line, message) if line else InputError(message)

    def _stated(
        self, name: str, values: list[str], wording: said.Wording, direction: Direction | None
    ) -> Counts:
        is_closure = wording in (said.CLOSED, said.OPEN)
        known = said.rules_of(wording, values)
        if self.costs and wording is said.ONE_WAY:
            known |= {value: Rule.NONE for value in known if value.lower() in _LEFT_TO_COSTS}
        if said.holds_figures(wording, known):
            notice(f"{show(name)} is not used, as it holds figures and not yes or no.")
            return np.zeros(len(values), np.int64)
        numbers = {value: -1 if rule is None else int(rule) for value, rule in known.items()}
        rules = np.fromiter(map(numbers.__getitem__, values), np.int64, len(values))
        for edge in np.flatnonzero(rules < 0)[:1] if is_closure or not direction else ():
            cure = f"Give {wording.cure}{_OR_RENAME if is_closure else _OR_DIRECTION}."
            raise self.fault(edge, f"has {show(values[edge])} as its {name}. {cure}")
        if name == "access" and "no" in known:  # OpenStreetMap may still let some vehicles in.
            notice("edges whose access is 'no' are used. To leave them out, mark them blocked.")
        elif wording is said.LABEL and not all(
            rule or said.is_plain_label(name, value) for value, rule in known.items()
        ):
            unused(name)
        if wording is said.LABEL and (closed := np.flatnonzero(rules == Rule.CLOSED)).size:
            notice(f"edges whose {name} is {show(values[closed[0]])} are left out.")
        return rules.clip(0)

    def _with_costs(self, rules: Counts, forward: str | None, backward: str) -> Counts:
        """A way is open only if neither its cost nor another attribute shuts it."""
        values = self.attributes[backward]
        is_shut_back = are_negative(values)
        is_shut = are_negative(self.attributes[forward]) if forward else np.zeros_like(is_shut_back)
        is_stated = np.array([any(map(str.isdigit, v)) or "inf" in v.lower() for v in values])
        for edge in np.flatnonzero(~is_stated).tolist():
            if not is_blank(values[edge]):
                cure = "Give a number, or -1 if there is no way back."
                raise self.fault(edge, f"has {show(values[edge])} as its {backward}. {cure}")
        for edge in np.flatnonzero(~is_stated & ~self.is_one_way)[:1]:
            notice(f"edges with no {backward}, such as the {self.describe(edge)}, have a way back.")
        rules[is_stated & ~_has(rules, Rule.ONE_WAY)] |= Rule.TWO_WAY
        rules[is_shut | is_shut_back] &= ~int(Rule.TWO_WAY)
        rules[is_shut & is_shut_back] |= Rule.CLOSED
        rules[is_shut] |= Rule.BACKWARD
        rules[is_shut_back] |= Rule.FORWARD
        return rules

    def _by_direction(self, rules: Counts, forward: str, backward: str) -> tuple["Edges", Counts]:
        """With one cost for each edge. One whose two directions differ becomes two lanes."""
        there, back = (np.array(self.attributes[name], object) for name in (forward, backward))
        has_back = ~are_negative(back.tolist()) & [not is_blank(value) for value in back]
        is_turned = _has(rules, Rule.BACKWARD) | are_negative(there.tolist())
        there = np.where(has_back & is_turned, back, there)
        split = np.flatnonzero(has_back & (there != back) & ~_has(rules, Rule.ONE_WAY))
        every = np.concatenate([np.arange(len(rules)), split])
        rules = rules[every]
        rules[split] |= Rule.FORWARD
        rules[len(there) :] |= Rule.BACKWARD
        edges = replace(
            self,
            ends=self.ends[every],
            is_one_way=self.is_one_way[every],
            attributes={forward: [*there, *back[split]]},
            lines=None if self.lines is None else self.lines[every],
            unit=self.unit[every] if isinstance(self.unit, np.ndarray) else self.unit,
        )
        return edges, rules

    def _length_name(self) -> str | None:
        filled = [name for name, values in self.attributes.items() if any(values)]
        return length_name(sorted(filled, key=lambda name: name.lower() == "cost_s"))

    def lengths(self, is_open: Flags) -> tuple[Floats | None, str | None]:
        """Where one is not stated it is the straight line. A bad one is NaN, with its fault."""
        if (name := self._length_name()) is None:
            is_plain = not self.in_degrees and self.is_between_frames is None
            return None if is_plain else self._straight_lines(), None
        values = self.attributes[name]
        lengths = in_metres(name, values, self.unit)
        if "" in values and (straight := self._straight_lines()) is not None:
            lengths = np.where([not value for value in values], straight, lengths)
        lengths[~((lengths >= 0) & (lengths < np.inf))] = np.nan
        for edge in np.flatnonzero(np.isnan(lengths) & is_open)[:1]:
            found = f"{show(values[edge])} as its {name}" if values[edge] else f"no {name}"
            message = f"The {self.describe(edge)} has {found}. Give a number, 0 or more, like 2.5."
            return lengths, placed(message, self.line(edge))
        return lengths, None

    def lacks_length(self) -> Flags:
        name = self._length_name()
        return np.array([not name or not self.attributes[name][e] for e in range(len(self.ends))])

    def _straight_lines(self) -> Floats | None:
        if self.coordinates is None:
            return None
        tails, heads = self.coordinates[self.ends.T]
        lines = great_circles(tails, heads) if self.in_degrees else np.hypot(*(heads - tails).T)
        if self.is_between_frames is not None:
            lines[self.is_between_frames] = np.nan
        return lines


def has_opposite(ends: Pairs, lengths: Floats | None = None) -> Flags:
    """For each pair, whether its nodes are listed the other way round too, with the same length."""
    has_one = is_among(arc_keys(ends[:, ::-1]), arc_keys(ends))
    if lengths is not None:
        keys = np.stack([arc_keys(ends[has_one]), arc_keys(ends[has_one, ::-1])])
        arcs, sizes = (np.unique(x, return_inverse=True)[1] for x in (keys, lengths[has_one]))
        own, opposite = arcs.reshape(keys.shape) * len(sizes) + sizes
        has_one[has_one] = is_among(opposite, own)
    return has_one


def is_among(keys: Counts, others: Counts) -> Flags:
    """As `numpy.isin`, which takes several times as long."""
    known, order = np.append(np.sort(others), -1), np.argsort(keys)
    found = np.empty(len(keys), np.bool_)
    found[order] = known[known[:-1].searchsorted(keys[order])] == keys[order]
    return found


def _has(rules: Counts, rule: Rule) -> Flags:
    found: Flags = rules & int(rule) == int(rule)
    return found
