import pytest

from pebbleplan.errors import ConflictError, DamagedError
from tests.support.jobs import execute, large_job, work_off

DAMAGE = {
    "cut chunk": "UPDATE chunks SET data = substr(data, 1, length(data) - 1) WHERE piece = 7",
    "text for a chunk": "UPDATE chunks SET data = 'junk' WHERE piece = 7",
    "text for names": "UPDATE plans SET names = 'junk'",
    "missing chunk": "DELETE FROM chunks WHERE piece = 7",
    "missing last chunk": "DELETE FROM chunks WHERE piece = 19",
    "another's chunk": "UPDATE chunks SET (data, checksum) = "
    "(SELECT data, checksum FROM chunks WHERE job = 1 AND piece = 6) WHERE piece = 7",
    "cut index": "UPDATE plans SET piece_index = substr(piece_index, 1, length(piece_index) - 3)",
    "cut names": "UPDATE chunks SET data = substr(data, 1, length(data) - 3) WHERE piece = -1",
    "lost names": "DELETE FROM chunks WHERE piece = -1",
    "missing plan": "DELETE FROM plans",
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_reported_and_never_served(queue, damage):
    jobs = [queue.submit_job(large_job(mode)) for mode in ("sequential", "timed")]
    work_off(queue)
    execute(queue, DAMAGE[damage])
    for job in jobs:
        with pytest.raises(DamagedError, match=job.id):
            queue.plan(job.id).collect()


def test_a_plan_deleted_while_it_is_read_does_not_just_end(queue):
    job = queue.submit_job(large_job())
    work_off(queue)
    chunks = iter(queue.plan(job.id))
    next(chunks)
    queue.delete(job.id)
    with pytest.raises(DamagedError, match="deleted"):
        next(chunks)


def test_an_unfinished_job_has_no_plan(queue):
    job = queue.submit_job(large_job())
    with pytest.raises(ConflictError, match="queued"):
        queue.plan(job.id)
