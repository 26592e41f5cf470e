"""A real `pebbleplan serve` on a port of its own."""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.waiting import wait_until

PEBBLEPLAN = (sys.executable, "-m", "pebbleplan_api")


@dataclass
class RunningService:
    process: subprocess.Popen
    environment: dict
    log_file: Path
    url: str = ""

    @property
    def log(self):
        return self.log_file.read_text()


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
