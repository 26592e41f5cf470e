"""Edges as an input lists them, and the layout that they make once their attributes are obeyed."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Counts, Flags, Floats, Pairs
from pebbleplan.model.building import rules as said
from pebbleplan.model.building.lengths import great_circles, in_metres, length_name, rank_as_length
from pebbleplan.model.building.rules import Direction, Rule
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.layout import Layout, arc_keys
from pebbleplan.model.messages import LineError, notice, placed

_OR_RENAME = ", or choose another name if it means something else"
_OR_DIRECTION = ", or say how to read all edges with --direction"


@lru_cache(1024)
def matters(attribute: str) -> bool:
    """Whether an edge's attribute of this name is looked at."""
    is_read = said.wording_of(attribute) or rank_as_length(attribute) or attribute in ("from", "to")
    return bool(is_read) or said.hints_at_rules(attribute)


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

    def rules(self, direction: Direction | None) -> Counts:
        """Each edge's `Rule`. With a `direction`, only closure and backwardness come from it."""
        rules = np.zeros(len(self.ends), np.int64)
        for name, values in self.attributes.items():
            if wording := said.wording_of(name):
                rules |= self._stated(name, values, wording, direction)
            elif said.hints_at_rules(name):
                notice(f"{show(name)} is not used. A direction is read from oneway or direction.")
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
        is_open, is_lane = ~_has(rules, Rule.CLOSED), _has(rules, Rule.ONE_WAY)
        lengths, fault = self._lengths(is_open)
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
        if wording is said.LABEL and (closed := np.flatnonzero(rules == Rule.CLOSED)).size:
            notice(f"edges whose {name} is {show(values[closed[0]])} are left out.")
        return rules.clip(0)

    def _lengths(self, is_open: Flags) -> tuple[Floats | None, str | None]:
        """Where one is not stated it is the straight line. A bad one is NaN, with its fault."""
        filled = [name for name, values in self.attributes.items() if any(values)]
        if (name := length_name(filled)) is None:
            return self._straight_lines() if self.in_degrees else None, None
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

    def _straight_lines(self) -> Floats | None:
        if self.coordinates is None:
            return None
        tails, heads = self.coordinates[self.ends.T]
        return great_circles(tails, heads) if self.in_degrees else np.hypot(*(heads - tails).T)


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
