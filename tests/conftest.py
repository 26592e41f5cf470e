"""Fixtures for real servers and workers. Their imports wait until a test asks for one."""

import json
import logging
import os
import signal
import sys
from typing import NamedTuple

import hypothesis
import pytest

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,  # An example may have to compile a kernel.
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")

_FULL_FIXTURES = {"postgres", "browser"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever uses PostgreSQL, the browser or the public data is `full` without saying so."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        on_postgresql = parameters.get("database_url") in ("postgresql", "pgbouncer")
        is_public = item.path.parent.name == "shared_data"
        if on_postgresql or is_public or _FULL_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.full)


@pytest.fixture(autouse=True, scope="session")
def _own_settings(tmp_path_factory):
    """No test sees the user's settings, or writes to their data folder."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("PEBBLEPLAN_") and not name.startswith("PEBBLEPLAN_TEST_"):
                patch.delenv(name)
        patch.setenv("PEBBLEPLAN_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="session")
def postgres():
    from tests.support.servers import PostgresServer

    with PostgresServer() as server:
        yield server


@pytest.fixture(scope="session")
def pgbouncer(postgres):
    from tests.support.servers import PgBouncer

    with PgBouncer(postgres) as server:
        yield server


@pytest.fixture
def broker():
    from tests.support.servers import RedisServer

    with RedisServer() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """A new database. A test that uses it runs once on each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/pebbleplan.db"
    server = {"postgresql": "postgres", "pgbouncer": "pgbouncer"}[request.param]
    return request.getfixturevalue(server).create_database()


@pytest.fixture
def settings(request, tmp_path, database_url, broker):
    """Short leases, and pieces so small that a modest job is split. A parameter adds more."""
    from pebbleplan_storage.settings import Settings

    return Settings(
        home=tmp_path,
        database_url=database_url,
        broker_url=broker.url,
        piece_moves=2000,
        lease_seconds=1.5,
        **getattr(request, "param", {}),
    )


@pytest.fixture
def queue(settings):
    from pebbleplan_worker.job_queue import JobQueue

    with JobQueue(settings) as queue:
        yield queue


@pytest.fixture
def start_worker(tmp_path):
    """`start_worker(settings, concurrency=1)` gives a worker that lasts until the test ends."""
    from tests.support.workers import Worker

    workers = []

    def start(settings, concurrency=1, prepare=None):
        log_path = tmp_path / f"worker-{len(workers)}.log"
        log_path.touch()
        workers.append(Worker(settings, concurrency, log_path, prepare))
        return workers[-1]

    yield start
    for worker in workers:
        worker.kill()
        print(worker.log[-5000:])


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capfd, monkeypatch):
    """Runs a command in this process, which saves loading Numba each time."""
    from pebbleplan_api.cli import main

    logger = logging.getLogger("pebbleplan")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pebbleplan", *map(str, arguments)])
        monkeypatch.setattr(logger, "handlers", [])
        handler, level = signal.getsignal(signal.SIGTERM), logger.level
        with pytest.raises(SystemExit) as ending:
            main()
        signal.signal(signal.SIGTERM, handler)
        logger.setLevel(level)
        return Outcome(ending.value.code, *capfd.readouterr())

    return run


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and all processes must agree on the ids."""
    return argname if isinstance(val, bytes) else None
