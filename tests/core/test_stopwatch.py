import time

import numba
import pytest

from pebbleplan.kernels.stopwatch import Stopwatch


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Nothing is compiled.")
def test_a_kernels_first_use_is_not_counted_as_work():
    began, watch = time.perf_counter(), Stopwatch()
    assert numba.njit(lambda n: n + 1)(1) == 2
    assert 0 < watch.seconds() < (time.perf_counter() - began) / 2
