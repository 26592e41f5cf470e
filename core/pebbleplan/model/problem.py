"""An instance as the kernels see it: nodes are the numbers 0 to n−1."""

from dataclasses import dataclass

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Nodes, Pairs
from pebbleplan.model.ids import Ids


@dataclass(frozen=True, eq=False)
class Problem:
    """Validated arrays: every number is a node, and no start or target is repeated.

    Edges may repeat, come in both directions or be self loops. In an `Instance`, nodes are
    numbered in the order in which the input first names them.
    """

    ids: Ids
    edges: Pairs
    one_way: Pairs
    starts: Nodes
    targets: Nodes
    root: int = 0

    @property
    def size(self) -> int:
        """The number of nodes, n."""
        return len(self.ids)

    @property
    def all_edges(self) -> Pairs:
        """The edges and the one-way lanes."""
        return np.concatenate([self.edges, self.one_way]) if len(self.one_way) else self.edges

    def check_counts(self, allow_spare: bool) -> None:
        """Refuse unequal numbers of pebbles and targets, unless spares are allowed."""
        if len(self.starts) != len(self.targets) and not allow_spare:
            raise InputError(
                f"The counts differ: starts has {len(self.starts):,} and targets has "
                f"{len(self.targets):,}. Make them equal, or allow spare pebbles or targets "
                "with --allow-spare (allow_spare in Python and over HTTP)."
            )
