"""A backlog waits in the database, and the broker holds only its head."""

import pytest
from sqlalchemy import event

from pebbleplan_storage.inputs.submissions import submit
from pebbleplan_storage.tasks import Ticket
from pebbleplan_worker.broker import client, recovery
from pebbleplan_worker.broker.recovery import Recovery, publish_missing
from tests.support.jobs import assert_tidy, execute, recipe_job, small_jobs
from tests.support.marks import on_sqlite
from tests.support.waiting import wait_for_end, wait_until

pytestmark = pytest.mark.queue


def heavy_jobs(count):
    """Each makes a task of its own."""
    return [recipe_job("uniform", 100_000, 5, "count")] * count


@on_sqlite
def test_a_round_of_recovery_does_not_grow_with_the_backlog(queue, broker):
    """The work is counted in bytes from Redis and in steps of SQLite's machine."""

    def cost():
        while queue.broker.lengths()[19] < client.MOST_MESSAGES:
            publish_missing(queue.database, queue.broker, None)
        rounds, steps = Recovery(queue.database, queue.broker, None, 1), []
        with queue.database.read() as connection:
            event.listen(
                connection.engine,
                "checkout",
                lambda driver, *_: driver.set_progress_handler(lambda: steps.append(1), 1),
            )
        before = broker.command("INFO", "stats")["total_net_output_bytes"]
        rounds.release_expired()
        rounds.publish_lost()
        return len(steps), broker.command("INFO", "stats")["total_net_output_bytes"] - before

    queue.submit_batch(heavy_jobs(600))
    execute(queue, "UPDATE tasks SET priority = 19")
    steps, sent = cost()
    queue.submit_batch(heavy_jobs(20_000))
    execute(queue, "UPDATE tasks SET priority = 19")
    more_steps, more_sent = cost()
    assert queue.depth() == 20_600
    assert max(queue.broker.lengths()) == client.MOST_MESSAGES
    assert 0 < more_steps < 1.2 * steps
    assert more_sent < 1.2 * sent < 10_000


def _hold_few_messages():
    client.MOST_TICKETS = recovery.MOST_TICKETS = 2
    client.MOST_MESSAGES = recovery.MOST_MESSAGES = 4


def test_a_backlog_is_fed_to_the_broker_until_it_is_done(queue, settings, start_worker):
    batches = [submit(queue.database, small_jobs(1), as_batch=True) for _ in range(15)]
    start_worker(settings, prepare=_hold_few_messages)
    ends = [queue.catalog.jobs(batch=wait_for_end(queue, each.id).id).items[0] for each in batches]
    assert ends == sorted(ends, key=lambda job: job.finished_at)
    assert_tidy(queue)


@on_sqlite
def test_submitters_fill_a_list_only_halfway_and_with_the_oldest(queue):
    queue.broker.publish([Ticket(task, 10) for task in range(1, 200)])
    queue.broker.publish([Ticket(task, 10) for task in range(200, 400)])
    assert queue.broker.waiting_tasks(10) == set(range(1, client.MOST_TICKETS + 1))


@on_sqlite
def test_one_process_recovers_for_all_until_it_falls_silent(queue, settings, start_worker):
    first = start_worker(settings)
    holder = wait_until(queue.broker.on_duty)
    start_worker(settings)
    first.kill()
    unpublished = submit(queue.database, small_jobs(1), as_batch=True)
    assert wait_for_end(queue, unpublished.id).state == "succeeded"
    wait_until(lambda: queue.broker.on_duty() not in (holder, None))
