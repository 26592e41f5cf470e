import pytest

from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.queue.traps import Trap
from tests.support.jobs import assert_tidy, fingerprints, jobs_of, mixed_jobs
from tests.support.servers import RedisServer
from tests.support.waiting import wait_for_end
from tests.support.workers import Worker


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The fingerprints of `mixed_jobs`, from one worker on SQLite with nothing going wrong."""
    home = tmp_path_factory.mktemp("undisturbed")
    with RedisServer() as broker:
        settings = Settings(home=home, broker_url=broker.url, piece_moves=2000)
        worker = Worker(settings, 1, home / "worker.log")
        try:
            with JobQueue(settings) as queue:
                wait_for_end(queue, queue.submit_batch(mixed_jobs()).id)
                return fingerprints(queue)
        finally:
            worker.kill()


@pytest.fixture
def ends_undisturbed(queue, undisturbed):
    """Call it with a batch of `mixed_jobs`, the only one in the database."""

    def check(batch):
        wait_for_end(queue, batch.id)
        assert fingerprints(queue, batch.id) == undisturbed
        assert_tidy(queue)
        assert queue.catalog.totals().moves == sum(job.stats["moves"] for job in jobs_of(queue))

    return check


@pytest.fixture
def trap(tmp_path):
    return Trap(tmp_path)
