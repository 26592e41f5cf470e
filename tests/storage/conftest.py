import pytest

from pebbleplan_storage.settings import Settings


@pytest.fixture
def settings(request, tmp_path, database_url):
    """With no broker: these tests do the tasks themselves."""
    more = getattr(request, "param", {})
    return Settings(home=tmp_path, database_url=database_url, piece_moves=2000, **more)
