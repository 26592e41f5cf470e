import pytest

from tests.support.service import running_service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A service with one worker and no token."""
    variables = {
        "PEBBLEPLAN_HOME": tmp_path_factory.mktemp("home"),
        "PEBBLEPLAN_PIECE_MOVES": 100_000,
    }
    with running_service(variables, "--workers", 1) as service:
        yield service


@pytest.fixture(scope="session")
def idle_service(tmp_path_factory):
    """A service with a token, low limits and no worker, so that its jobs stay queued."""
    variables = {
        "PEBBLEPLAN_HOME": tmp_path_factory.mktemp("home"),
        "PEBBLEPLAN_TOKEN": "sesame",
        "PEBBLEPLAN_MAX_UPLOAD_BYTES": 100_000,
        "PEBBLEPLAN_MAX_BATCH_JOBS": 20,
        "PEBBLEPLAN_MAX_NODES": 1000,
    }
    with running_service(variables, "--workers", 0) as service:
        yield service


@pytest.fixture
def http(service):
    with service.connect() as client:
        yield client


@pytest.fixture
def idle(idle_service):
    with idle_service.connect() as client:
        yield client
