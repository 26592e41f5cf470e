"""After a failover or a read-only spell, submitters and workers go on by themselves."""

import time

import pytest

from pebbleplan.errors import UnavailableError
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.failovers import PooledPostgres, RedisPair, synchronous_standby
from tests.support.jobs import assert_tidy, fingerprints, mixed_jobs, small_jobs
from tests.support.marks import on_sqlite
from tests.support.servers import PostgresServer, RedisServer, Sentinel, free_port
from tests.support.waiting import wait_for_end, wait_until

pytestmark = [pytest.mark.queue, pytest.mark.full]


@pytest.fixture
def survives(tmp_path, start_worker, trap, undisturbed):
    """`survives(fault, **urls)` strikes amid a split job, with one process busy and one idle."""

    def survives(fault, **urls):
        settings = Settings(home=tmp_path, piece_moves=2000, lease_seconds=1.5, **urls)
        with JobQueue(settings) as queue:
            trap.arm("piece", 7)
            batch = queue.submit_batch(mixed_jobs())
            worker = start_worker(settings, concurrency=2, prepare=trap.install)
            trap.caught()
            wait_until(lambda: not queue.depth())
            fault(queue)
            ended = time.monotonic()
            trap.release()
            wait_until(lambda: not queue.health().faults, "health")
            later = queue.submit_batch(small_jobs(3))
            assert wait_for_end(queue, later.id).state == "succeeded"
            wait_for_end(queue, batch.id)
            assert time.monotonic() - ended < 30
            assert fingerprints(queue, batch.id) == undisturbed
            assert_tidy(queue)
            assert "Traceback" not in worker.log

    return survives


@pytest.mark.parametrize("is_frozen", [False, True])
def test_redis_fails_over(survives, is_frozen):
    def fail_over(_):
        master, replica = redis.roles()
        if is_frozen:
            redis.enter_context(master.frozen())
            redis.wait_for_master(replica)
        else:
            redis.fail_over()

    with RedisPair() as redis:
        survives(fail_over, broker_url=f"sentinel://127.0.0.1:{free_port()};{redis.url}")


@on_sqlite
def test_a_sentinel_needs_no_masters_name_if_it_has_one_master(settings):
    def fault(old, new):
        url = redis.url.replace(old, new)
        with JobQueue(settings.model_copy(update={"broker_url": url})) as queue:
            return str(queue.health().faults.get("broker", ""))

    with RedisPair() as redis:
        assert fault("master_name=main&", "") == ""
        assert "master_name should be one that it watches: main" in fault("=main", "=other")
        assert "sentinel_password is wrong" in fault(redis.sentinel.password, "guess")


@on_sqlite
def test_a_sentinel_that_is_down_does_not_hide_anothers_refusal(settings, broker):
    with Sentinel(broker) as sentinel:
        url = f"sentinel://127.0.0.1:{free_port()};{sentinel.url.replace('=main', '=other')}"
        queue = JobQueue(settings.model_copy(update={"broker_url": url}))
        with queue, pytest.raises(UnavailableError, match="one that it watches: main"):
            queue.check_servers()


@on_sqlite
def test_a_sentinel_may_have_its_masters_password(settings, broker, monkeypatch):
    monkeypatch.setattr(Sentinel, "password", broker.password)
    with Sentinel(broker) as sentinel:
        url = sentinel.url.partition("?")[0]
        with JobQueue(settings.model_copy(update={"broker_url": url})) as queue:
            assert not queue.health().faults


@pytest.mark.parametrize("is_frozen", [False, True])
def test_postgresql_fails_over_behind_pgbouncer(survives, broker, is_frozen):
    with PooledPostgres() as postgres:
        urls = {"database_url": postgres.url, "broker_url": broker.url}
        survives(lambda _: postgres.fail_over(frozen=is_frozen), **urls)


def test_postgresql_fails_over_between_the_hosts_of_a_url(survives, broker):
    def fail_over(_):
        primary.stop()
        standby.execute("SELECT pg_promote()")

    with PostgresServer() as primary:
        url = primary.create_database()
        with synchronous_standby(primary) as standby:
            both = url.replace("@", f"@127.0.0.1:{standby.port},")
            survives(fail_over, database_url=both, broker_url=broker.url)


@pytest.mark.parametrize("database_url", ["postgresql", "pgbouncer"], indirect=True)
def test_sessions_from_a_read_only_spell_are_replaced(survives, postgres, broker, database_url):
    name = database_url.rpartition("/")[2]

    def spell(queue):
        postgres.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        sessions = f"FROM pg_stat_activity WHERE datname = '{name}'"
        postgres.execute(f"SELECT pg_terminate_backend(pid) {sessions}")
        wait_until(lambda: "read-only" in str(queue.health().faults.get("database")))
        time.sleep(1)
        postgres.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")

    survives(spell, database_url=database_url, broker_url=broker.url)


def test_redis_is_a_replica_for_a_while(survives, broker):
    def spell(queue):
        broker.command("REPLICAOF", "127.0.0.1", free_port())
        assert "read only replica" in str(queue.health().faults["broker"])
        time.sleep(1)
        broker.command("REPLICAOF", "NO", "ONE")

    survives(spell, broker_url=broker.url)


@on_sqlite
@pytest.mark.parametrize("fate", ["gone", "demoted"])
def test_a_sentinel_that_names_a_former_master_is_passed_over(settings, broker, fate):
    with RedisServer() as former, Sentinel(former) as stale, Sentinel(broker) as sound:
        former.stop() if fate == "gone" else former.command("REPLICAOF", "127.0.0.1", free_port())
        url = f"{stale.url};{sound.url}"
        with JobQueue(settings.model_copy(update={"broker_url": url})) as queue:
            assert not queue.health().faults
            queue.submit_batch(small_jobs(1))
            _, lists = broker.command("SCAN", 0, "COUNT", 100, "TYPE", "list")
            assert [broker.command("LLEN", key) for key in lists] == [1]
