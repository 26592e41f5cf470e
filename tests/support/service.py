"""A real `pebbleplan serve` on a port of its own, and what the tests of the ways in send it."""

import json
import os
import re
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from tests.support.waiting import wait_until

PEBBLEPLAN = (sys.executable, "-m", "pebbleplan_api")
DEPOT = {"name": "depot", "edges": [["A", "B"], ["B", "C"]], "starts": ["A"], "targets": ["C"]}
DEPOT_PLAN = ["step,from,to", "0,A,B", "1,B,C"]
CUT_OFF = DEPOT | {"name": "cut off", "nodes": ["D"], "targets": ["D"]}


@dataclass
class RunningService:
    process: subprocess.Popen
    environment: dict
    log_file: Path
    url: str = ""

    @property
    def home(self):
        return Path(self.environment["PEBBLEPLAN_HOME"])

    @property
    def log(self):
        return self.log_file.read_text()

    def connect(self):
        """An HTTP client that knows the token."""
        token = self.environment.get("PEBBLEPLAN_TOKEN")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.Client(base_url=self.url, headers=headers, timeout=300, trust_env=False)

    def open_request(self, line, headers=(), body=b""):
        """A socket on which a request has been sent byte for byte, be it whole or not."""
        connection = socket.create_connection(("127.0.0.1", httpx.URL(self.url).port), 300)
        token = self.environment.get("PEBBLEPLAN_TOKEN", "none")
        lines = [line, "Host: localhost", f"Authorization: Bearer {token}", *headers, "", ""]
        connection.sendall("\r\n".join(lines).encode() + body)
        return connection


@contextmanager
def running_service(variables, *flags):
    """`variables` add to the environment, and should name a PEBBLEPLAN_HOME or a database."""
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    command = [*PEBBLEPLAN, "serve", "--port", "0", *map(str, flags)]
    with (
        tempfile.NamedTemporaryFile(suffix=".log") as log,
        subprocess.Popen(command, env=environment, stdout=log, stderr=log) as process,
    ):
        service = RunningService(process, environment, Path(log.name))

        def address():
            assert process.poll() is None, service.log
            return re.search(r"Serving on (\S+)\n", service.log)

        try:
            service.url = wait_until(address, "the service to listen")[1]
            yield service
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()


def corridor(nodes, pebbles, **more):
    """A path with the pebbles at one end and the targets at the other: k(n−k) moves."""
    return {
        "edges": [[node, node + 1] for node in range(nodes - 1)],
        "starts": list(range(pebbles)),
        "targets": list(range(nodes - pebbles, nodes)),
        **more,
    }


def damage_last_chunk(home, job):
    with closing(sqlite3.connect(home / "pebbleplan.db", timeout=60)) as database, database:
        database.execute(
            """UPDATE chunks SET data = zeroblob(length(data)) WHERE (job, piece, position) = (
                SELECT job, piece, position FROM chunks JOIN jobs ON job = number WHERE id = ?
                ORDER BY piece DESC, position DESC LIMIT 1)""",
            [job],
        )


def json_lines(*instances):
    """The keywords with which httpx posts a batch. Text is sent as it is."""
    lines = (each if isinstance(each, str) else json.dumps(each) for each in instances)
    return {"content": "\n".join(lines), "headers": {"Content-Type": "application/x-ndjson"}}


def ended(http, accepted):
    """The job or batch of a 202 response, once it has ended."""
    assert accepted.status_code == 202, accepted.text
    return http.get(accepted.headers["Location"], params={"wait": 280}).json()


def detail(response, status):
    """The text of a problem that has this status."""
    assert response.status_code == response.json()["status"] == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    return response.json()["detail"]
