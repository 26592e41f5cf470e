import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.differential.compare import compare
from tests.differential.structured import FAMILIES, structured_layout

COUNT = os.environ.get("PEBBLEPLAN_TEST_LAYOUTS", "30")

# With these, glibc fills all that it hands out, to NumPy and to kernels alike, with the byte 0x5A.
HOSTILE = {
    "NUMBA_BOUNDSCHECK": "1",
    "MALLOC_PERTURB_": str(0xA5),
    "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0",
}

PROBE = """
import numpy as np
from numba import njit
assert set(np.empty(2000, np.uint8)) == set(njit(lambda: np.empty(9, np.uint8))()) == {0x5A}
njit(lambda: np.zeros(3)[3])()
"""


def run_in_hostile_python(*arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | HOSTILE,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_every_mode_agrees_with_or_tools(family):
    compare(structured_layout(FAMILIES.index(family), side=23, family=family))


@pytest.mark.full
def test_new_buffers_hold_junk_and_bounds_are_checked():
    assert "IndexError" in run_in_hostile_python("-c", PROBE).stderr


@pytest.mark.full
@pytest.mark.timeout(0)
def test_every_mode_agrees_with_junk_in_new_buffers_and_bounds_checked():
    process = run_in_hostile_python("-m", "tests.differential.compare", COUNT)
    assert process.stdout.endswith(f"{COUNT} layouts agree\n"), (
        process.stdout[-99:] + process.stderr
    )
