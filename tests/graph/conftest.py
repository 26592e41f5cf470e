from unittest import mock

import pytest

from pebbleplan.graph.augment import Augmentation


@pytest.fixture
def count_rounds():
    """Tells how many rounds the test's flows have taken so far."""
    with mock.patch.object(Augmentation, "run", autospec=True, side_effect=Augmentation.run) as run:
        yield lambda: run.call_count
