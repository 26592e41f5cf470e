"""Databases that earlier versions wrote. Every later version must open them whole."""

import json
import shutil

import pytest

import pebbleplan
from tests.fixtures.freeze import FOLDER, describe
from tests.support.jobs import assert_tidy, jobs_of, work_off


@pytest.fixture(params=[path.stem for path in sorted(FOLDER.glob("*.db"))])
def revision(request):
    return request.param


@pytest.fixture
def database_url(revision, tmp_path):
    return f"sqlite:///{shutil.copy(FOLDER / f'{revision}.db', tmp_path)}"


def assert_kept(old, new):
    """A later version may add keys, and change none."""
    if not isinstance(old, dict):
        assert new == old
        return
    for key, value in old.items():
        assert_kept(value, new[key])


def test_every_job_and_plan_reads_as_it_did(queue, revision):
    lines = (FOLDER / f"{revision}.jsonl").read_text().splitlines()
    for line, job in zip(lines, jobs_of(queue), strict=True):
        assert_kept(json.loads(line), describe(queue, job))


def test_unfinished_jobs_can_be_finished(queue):
    cancelled, *_, queued = jobs_of(queue)
    queue.retry(cancelled.id)
    work_off(queue)
    for job in (cancelled, queued):
        pebbleplan.check(queue.instance(job.id), queue.plan(job.id))
    assert_tidy(queue)
