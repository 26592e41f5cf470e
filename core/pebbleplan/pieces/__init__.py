"""One instance as independent pieces: split it, solve and check each piece, and merge them."""

from pebbleplan.pieces.interleaving import interleave
from pebbleplan.pieces.merging import merge, merge_certificates
from pebbleplan.pieces.regions import Region
from pebbleplan.pieces.solving import Receipt, RegionSolver
from pebbleplan.pieces.splitting import Piece, Split, split

__all__ = [
    "Piece",
    "Receipt",
    "Region",
    "RegionSolver",
    "Split",
    "interleave",
    "merge",
    "merge_certificates",
    "split",
]
