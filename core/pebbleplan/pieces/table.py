"""How each kind of mode is split."""

from pebbleplan.model.problem import Problem
from pebbleplan.modes.kinds import ForestMode, Mode, SearchMode
from pebbleplan.modes.options import Options
from pebbleplan.pieces.components import ComponentSplit
from pebbleplan.pieces.forests import ForestSplit
from pebbleplan.pieces.splitting import Split

_SPLITS: dict[type[Mode], type[Split]] = {
    Mode: Split,
    ForestMode: ForestSplit,
    SearchMode: ComponentSplit,
}


def split_type(options: Options) -> type[Split]:
    return _SPLITS[type(options.method)]


def split_up(problem: Problem, options: Options, piece_moves: int) -> Split:
    return split_type(options)(problem, options, piece_moves)
