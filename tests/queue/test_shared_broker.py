"""A Redis that others use too, reached in each way that Celery's docs give."""

import json
import os
import shutil
import subprocess
import sys
from base64 import b64encode
from contextlib import suppress
from functools import partial

import msgpack
import pytest
import redis

from pebbleplan.errors import InputError, UnavailableError
from pebbleplan_worker.job_queue import JobQueue
from tests.fixtures.freeze import FOLDER
from tests.support.documented import ROOT
from tests.support.jobs import jobs_of, large_job, small_jobs
from tests.support.marks import on_sqlite
from tests.support.servers import RedisServer, find_program, free_port
from tests.support.service import PEBBLEPLAN
from tests.support.waiting import wait_for_end, wait_until

pytestmark = [pytest.mark.queue, on_sqlite]

LEAST_PRIVILEGES = ("~pebbleplan*", "&pebbleplan*", "+@all", "-@dangerous")


@pytest.fixture
def solves(settings, start_worker):
    """`solves(url)` has a job published on that broker, and solved by a worker there."""

    def solves(url, prepare=None):
        own = settings.model_copy(update={"broker_url": url})
        with JobQueue(own) as queue:
            batch = queue.submit_batch(small_jobs(1))
            assert sum(queue.broker.lengths()) == 1
            worker = start_worker(own, prepare=prepare)
            assert wait_for_end(queue, batch.id).state == "succeeded"
            assert "Trying again" not in worker.log
            wait_until(lambda: queue.health().workers)
            worker.kill()

    return solves


def as_user(broker, *rules):
    broker.command("ACL", "SETUSER", "planner", "on", ">se/cr;et", *rules)
    return f"redis://planner:se%2Fcr;et@127.0.0.1:{broker.port}/3"


def test_an_acl_for_our_prefix_is_enough(settings, broker, start_worker, trap):
    settings = settings.model_copy(update={"broker_url": as_user(broker, *LEAST_PRIVILEGES)})
    trap.arm("piece", 7)
    start_worker(settings, prepare=trap.install)
    with JobQueue(settings) as queue:
        job = queue.submit_job(large_job())
        trap.caught()
        (name,) = wait_until(lambda: queue.health().workers)
        inspect = queue.broker.app.control.inspect(timeout=2, limit=1)
        assert wait_until(inspect.ping) == {name: {"ok": "pong"}}
        assert [task["name"] for task in wait_until(inspect.active)[name]] == ["pebbleplan.perform"]
        trap.release()
        assert wait_for_end(queue, job.id).state == "succeeded"
    assert broker.command("ACL", "LOG") == []


@pytest.mark.full
@pytest.mark.parametrize(
    ("command", "rules", "reason"),
    [
        ("worker", "~other* +@all", "key"),
        ("serve --port 0", "~* +@all -brpop", "brpop"),
        ("run examples/corridor.json", "~other* +@all", "key"),
    ],
)
def test_an_acl_that_forbids_us_ends_the_command(settings, broker, command, rules, reason):
    variables = settings.as_environment() | {
        "PEBBLEPLAN_BROKER_URL": as_user(broker, *rules.split())
    }
    refused = subprocess.run(
        [*PEBBLEPLAN, *command.split()],
        cwd=ROOT,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert refused.returncode == 3
    assert all(text in refused.stderr for text in ("permissions", reason, "~pebbleplan*"))


def test_what_stops_celery_is_logged_and_sat_out(queue, settings, broker, start_worker):
    worker = start_worker(settings)
    wait_until(lambda: queue.health().workers)
    broker.command("ACL", "SETUSER", "default", "-brpop")
    wait_until(lambda: "'brpop'" in worker.log)
    broker.command("ACL", "SETUSER", "default", "+brpop")
    assert wait_for_end(queue, queue.submit_batch(small_jobs(1)).id).state == "succeeded"
    assert "Traceback" not in worker.log


def test_a_neighbours_unacknowledged_task_is_left_alone(broker, solves):
    message = json.dumps([{"properties": {"delivery_info": {}}, "headers": {}}, "", "celery"])
    broker.command("HSET", "unacked", "tag", message)
    broker.command("ZADD", "unacked_index", 1, "tag")
    solves(broker.url)
    others = {key for key in broker.command("KEYS", "*") if not key.startswith("pebbleplan")}
    assert others == {"unacked", "unacked_index"}


def _set_variables(variables):
    os.environ.update(variables)


def test_celerys_variables_are_ignored(broker, solves, monkeypatch):
    urls = ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND")
    variables = {f"CELERY_{name}": f"redis://127.0.0.1:{free_port()}" for name in urls}
    variables |= dict.fromkeys(["CELERY_CONFIG_MODULE", "CELERY_LOADER"], "absent.module")
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    solves(broker.url, partial(_set_variables, variables))


class Credentials(redis.CredentialProvider):
    def get_credentials(self):
        return (RedisServer.password,)


@pytest.mark.parametrize(
    "url",
    [
        "{url}?socket_timeout=5&client_name=planner&visibility_timeout=3600&max_connections=9",
        "redis://127.0.0.1:{port}?db=2&password={password}",
        "redis://127.0.0.1:{port}/1?credential_provider=" + f"{__name__}.Credentials",
        "redis://127.0.0.1:{closed}/0;{url}",
    ],
)
def test_a_url_may_have_options_and_alternatives(broker, solves, url):
    parts = {"url": broker.url, "port": broker.port, "password": broker.password}
    solves(url.format(**parts, closed=free_port()))


@pytest.mark.parametrize("form", ["redis+socket://:{}@{}?virtual_host=2", "unix://:{}@{}?db=2"])
def test_a_url_may_name_a_socket(solves, form):
    with RedisServer("--unixsocket", "redis.sock") as server:
        solves(form.format(server.password, server.folder / "redis.sock"))
        assert "db2" in server.command("INFO", "keyspace")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("ssl_cert_req=none", "no option 'ssl_cert_req'"),
        ("ssl_cert_reqs=CERT_NONE", "rediss://"),
        ("socket_timeout=soon", "'soon'"),
        ("ssl_ca_certs=absent.pem", "no file"),
    ],
)
def test_a_bad_option_is_named(settings, broker, query, cause):
    with pytest.raises(InputError, match=cause):
        JobQueue(settings.model_copy(update={"broker_url": f"{broker.url}?{query}"}))


@pytest.mark.full
def test_tls_checks_the_certificate(settings, solves, tmp_path, monkeypatch):
    program = find_program("redis-server", "redis-server", "redis-server")
    monkeypatch.setenv("PEBBLEPLAN_TEST_REDIS_SERVER", str(program))
    key, certificate, port = tmp_path / "key.pem", tmp_path / "cert.pem", free_port()
    command = [find_program("openssl", "openssl", "openssl"), "req", "-x509", "-nodes"]
    command += ["-newkey", "rsa:2048", "-keyout", key, "-out", certificate, "-subj", "/CN=test"]
    subprocess.run([*command, "-addext", "subjectAltName=IP:127.0.0.1"], check=True)
    flags = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key]
    with RedisServer(*flags, "--tls-auth-clients", "no") as server:
        url = f"rediss://:{server.password}@127.0.0.1:{port}/0"
        solves(f"{url}?ssl_cert_reqs=CERT_REQUIRED&ssl_ca_certs={certificate}")
        solves(f"{url}?ssl_cert_reqs=none")
        queue = JobQueue(settings.model_copy(update={"broker_url": url}))
        with queue, pytest.raises(UnavailableError, match=r"VERIFY_FAILED.*ssl_ca_certs"):
            queue.check_servers()


@pytest.mark.full
def test_celerys_tools_see_the_workers_and_their_tasks(queue, settings, start_worker):
    start_worker(settings)
    (name,) = wait_until(lambda: queue.health().workers)

    def celery(*words):
        command = [sys.executable, "-m", "celery", "-A", "pebbleplan_worker", *words]
        environment = os.environ | settings.as_environment()
        return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

    assert name in wait_until(lambda: celery("inspect", "ping"))
    app = queue.broker.app
    inspect = app.control.inspect(timeout=5, limit=1)
    for question in ("stats", "conf", "registered", "active_queues", "scheduled", "report"):
        answer = getattr(inspect, question)()[name]
        assert "error" not in answer
        assert RedisServer.password not in str(answer)
    assert "no orders" in str(app.control.shutdown(reply=True, timeout=5, limit=1))

    # As Flower does.
    state = app.events.State()
    app.control.enable_events(reply=True, timeout=5, limit=1)
    with app.connection() as connection:

        def has_seen_a_task():
            queue.submit_batch(small_jobs(1))
            with suppress(TimeoutError):
                receiver.capture(limit=10, timeout=3, wakeup=False)
            return any(task.state == "SUCCESS" for task in state.tasks.values())

        receiver = app.events.Receiver(connection, handlers={"*": state.event})
        wait_until(lambda: has_seen_a_task() and state.workers[name].alive)


def test_a_message_from_schema_0001_is_taken(settings, broker, start_worker, tmp_path):
    """It names a job's task, under the key and in the form that the first release gave it."""
    body = msgpack.packb([[24], {}, dict.fromkeys(["callbacks", "errbacks", "chain", "chord"])])
    key = "pebbleplan.cc7a639a"
    message = {
        "body": b64encode(body).decode(),
        "content-encoding": "binary",
        "content-type": "application/x-msgpack",
        "headers": {"lang": "py", "task": "pebbleplan.perform", "id": "24", "ignore_result": True},
        "properties": {
            "delivery_info": {"exchange": "", "routing_key": key},
            "body_encoding": "base64",
            "delivery_tag": "1",
        },
    }
    broker.command("LPUSH", key, json.dumps(message))
    url = f"sqlite:///{shutil.copy(FOLDER / '0001.db', tmp_path)}"
    settings = settings.model_copy(update={"database_url": url})
    worker = start_worker(settings)
    with JobQueue(settings) as queue:
        assert wait_for_end(queue, jobs_of(queue)[-1].id).state == "succeeded"
    assert not broker.command("EXISTS", key)
    assert "had no message" not in worker.log
