import pytest

from tests.support.documented import run_examples


@pytest.mark.queue
def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_HOME", str(tmp_path / "home"))
    _, _, solved, checked, broken, _, path, batch = run_examples("guides/tutorial.md", tmp_path)
    assert {"makespan 8", "optimal yes"} <= {" ".join(row.split()) for row in solved.splitlines()}
    assert checked.endswith("The plan is legal and optimal.\n")
    assert broken == "status 1\n"
    assert (tmp_path / "plan.gif").read_bytes().startswith(b"GIF")
    assert path.startswith("{'route': ['0,0'")
    assert "step,from,to" in batch
    assert (tmp_path / "stats.csv").read_text().count(",succeeded,") == 50
