"""Pictures of instances, plans and sweeps, and the positions at which nodes are drawn."""

from importlib.util import find_spec

from pebbleplan.errors import InputError


def require_matplotlib() -> None:
    """Call this before importing a module that draws."""
    if find_spec("matplotlib") is None:
        raise InputError(
            "Drawing needs matplotlib, which is not installed. "
            "It comes with the extra plot: pip install 'pebbleplan[plot]'."
        )
