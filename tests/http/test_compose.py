"""docker-compose.yml's own commands and settings, as local processes on real servers."""

import os
import re
import secrets
import signal
import subprocess
from contextlib import ExitStack, contextmanager

import psutil
import pytest
import yaml

from pebbleplan_api import Client
from tests.support.documented import PATH, ROOT
from tests.support.servers import free_port
from tests.support.service import DEPOT
from tests.support.waiting import wait_until

COMPOSE = (ROOT / "docker-compose.yml").read_text()
REQUIRED = r"\$\{(\w+):\?[^}]*\}"


def test_no_secret_has_a_default():
    names = {"PEBBLEPLAN_TOKEN", "POSTGRES_PASSWORD", "REDIS_PASSWORD"}
    assert set(re.findall(REQUIRED, COMPOSE)) == names
    assert "$" not in re.sub(REQUIRED, "", COMPOSE)


def test_the_image_holds_every_package_and_drops_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    copied = " ".join(re.findall(r"^COPY (.*) \S+$", dockerfile, re.MULTILINE)).split()
    assert {path.parts[-3] for path in ROOT.glob("*/*/py.typed")} <= set(copied)
    assert all((ROOT / name).exists() for name in copied)
    assert "\nUSER pebbleplan\n" in dockerfile


@pytest.mark.queue
def test_the_files_services_solve_a_job(postgres, broker):
    token, port = secrets.token_hex(), free_port()
    values = {
        "PEBBLEPLAN_TOKEN": token,
        "POSTGRES_PASSWORD": postgres.password,
        "REDIS_PASSWORD": broker.password,
    }
    text = re.sub(
        REQUIRED, lambda variable: values[variable[1]], COMPOSE.replace("8000", str(port))
    )
    # Only the addresses change: the users and passwords in the URLs stay the file's own.
    for address, url in [
        ("postgres:5432/pebbleplan", postgres.create_database()),
        ("redis:6379/0", broker.url),
    ]:
        text = text.replace(f"@{address}", f"@{url.partition('@')[2]}")
    services = yaml.safe_load(text)["services"]

    def environment(name):
        own = {"PATH": PATH, "no_proxy": "*", "PEBBLEPLAN_LEASE_SECONDS": "3"}
        return os.environ | own | services[name]["environment"]

    def is_healthy(name):
        _, *command = services[name]["healthcheck"]["test"]
        return subprocess.run(command, env=environment(name), capture_output=True).returncode == 0

    @contextmanager
    def started(name):
        with subprocess.Popen(services[name]["command"], env=environment(name)) as process:
            try:
                wait_until(lambda: process.poll() is not None or is_healthy(name), name)
                assert process.poll() is None
                yield psutil.Process(process.pid)
            finally:
                process.terminate()
        assert process.returncode == 0

    subprocess.run(services["migrate"]["command"], env=environment("migrate"), check=True)
    with ExitStack() as stack:
        workers = [stack.enter_context(started(name)) for name in ("api", "worker", "worker")][1:]
        client = stack.enter_context(Client(f"http://127.0.0.1:{port}", token, timeout=300))
        assert client.submit(DEPOT).wait(280).plan().moves.tolist() == DEPOT["edges"]
        wait_until(lambda: len(client.status().workers) == 4, "both workers' processes")
        for solver in (solver for worker in workers for solver in worker.children()):
            solver.send_signal(signal.SIGSTOP)
        wait_until(lambda: not is_healthy("worker"), "the check to miss the solving processes")
