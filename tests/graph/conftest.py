from unittest import mock

import pytest

from pebbleplan.graph import primal_dual


@pytest.fixture
def count_rounds():
    """Tells how many rounds the test's flows have taken so far."""
    with mock.patch.object(primal_dual, "augment", wraps=primal_dual.augment) as augment:
        yield lambda: augment.call_count
