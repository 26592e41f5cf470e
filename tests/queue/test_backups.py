"""The operators' page's own commands for a backup and a restore."""

import os
import re
import subprocess

import pytest

from pebbleplan_worker.job_queue import JobQueue
from tests.support.documented import PATH, ROOT
from tests.support.jobs import assert_tidy, fingerprints, mixed_jobs, small_jobs
from tests.support.servers import postgres_program
from tests.support.waiting import wait_for_end

pytestmark = [pytest.mark.queue, pytest.mark.full]


def test_a_backup_from_the_middle_of_a_batch_is_finished(
    queue, settings, postgres, start_worker, trap, undisturbed, tmp_path
):
    section = (ROOT / "docs/guides/operations.md").read_text().partition("## Backup and restore")[2]
    for_postgresql, for_sqlite = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)
    is_sqlite = settings.database_url.startswith("sqlite")
    restored = f"sqlite:///{tmp_path}/backup.db" if is_sqlite else postgres.create_database()
    path = os.pathsep.join([PATH, str(postgres_program("pg_dump").parent)])
    variables = settings.as_environment() | {"NEW_DATABASE_URL": restored, "PATH": path}

    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    worker = start_worker(settings, prepare=trap.install)
    trap.caught()
    command = ["bash", "-ec", for_sqlite if is_sqlite else for_postgresql]
    subprocess.run(command, cwd=tmp_path, env=os.environ | variables, check=True)
    queue.submit_batch(small_jobs(40))  # Its messages outlive it.
    worker.terminate()

    settings = settings.model_copy(update={"database_url": restored})
    start_worker(settings)
    with JobQueue(settings) as queue:
        wait_for_end(queue, batch.id)
        assert fingerprints(queue) == undisturbed
        assert_tidy(queue)
