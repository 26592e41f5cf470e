"""Pictures of instances, plans and sweeps. Each module returns the bytes of an image file."""

from importlib.util import find_spec

from pebbleplan.errors import InputError

if find_spec("matplotlib") is None:
    raise InputError(
        "Drawing needs matplotlib, which is not installed. "
        "It comes with the extra plot: pip install 'pebbleplan[plot]'."
    )
