"""An instance as the kernels see it: nodes are the numbers 0 to n−1."""

from dataclasses import dataclass

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Nodes, Pairs
from pebbleplan.model.ids import Ids
from pebbleplan.model.layout import Layout


@dataclass(frozen=True, eq=False)
class Problem:
    """Validated arrays: every number is a node, and no start or target is repeated.

    In an `Instance`, nodes are numbered in the order in which the input first names them.
    """

    layout: Layout
    starts: Nodes
    targets: Nodes
    root: int = 0

    @property
    def ids(self) -> Ids:
        return self.layout.ids

    @property
    def size(self) -> int:
        return self.layout.size

    @property
    def edges(self) -> Pairs:
        return self.layout.edges

    @property
    def one_way(self) -> Pairs:
        return self.layout.one_way

    @property
    def all_edges(self) -> Pairs:
        return self.layout.all_edges

    def check_counts(self, allow_spare: bool) -> None:
        """Refuse unequal numbers of pebbles and targets, unless spares are allowed."""
        if len(self.starts) != len(self.targets) and not allow_spare:
            raise InputError(
                f"The counts differ: starts has {len(self.starts):,} and targets has "
                f"{len(self.targets):,}. Make them equal, or allow spare pebbles or targets "
                "with --allow-spare (allow_spare in Python and over HTTP)."
            )
