"""Many scenarios on one map."""

import shutil
from pathlib import Path

import pytest

import pebbleplan
from pebbleplan.formats.grids import movingai
from pebbleplan_storage.settings import load_settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.jobs import jobs_of, query, work_off

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_each_count_of_agents_is_a_job_and_the_map_is_parsed_once(cli, monkeypatch):
    shutil.copy(EXAMPLES / "warehouse.map", ".")
    for name in "ab":
        shutil.copy(EXAMPLES / "warehouse.scen", f"{name}.scen")
    parsed, parse = [], movingai._free_cells
    monkeypatch.setattr(movingai, "_free_cells", lambda text: parsed.append(1) or parse(text))
    assert cli("submit", ".", "--agents", "2, 5,1000").status == 1
    assert len(parsed) == 1
    with JobQueue(load_settings()) as queue:
        work_off(queue)
        jobs = jobs_of(queue)
        assert query(queue, "SELECT count(*) FROM layouts") == [(1,)]
    names = [f"{name}.scen, {count} agents" for name in "ab" for count in (2, 5, 1000)]
    assert [job.name for job in jobs] == names
    assert "--agents is 1,000, but only" in jobs[2].error
    for job, count in zip(jobs[3:], (2, 5), strict=False):
        expected = pebbleplan.solve(pebbleplan.read("b.scen", agents=count)).stats
        assert (job.stats["pebbles"], job.stats["moves"]) == (count, expected.moves)


@pytest.mark.parametrize("counts", ["0", "1,,2", "-1", "ten", "1.5", ""])
def test_a_bad_list_of_counts_is_refused_before_anything_is_stored(cli, counts):
    outcome = cli("run", EXAMPLES / "warehouse.scen", "--agents", counts)
    assert outcome.status == 2 and "Give whole numbers" in outcome.err
