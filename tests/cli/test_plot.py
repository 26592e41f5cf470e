"""`pebbleplan plot` and the paper's experiments, as a user runs them."""

import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
FIGURE = ROOT / "examples" / "paper-figure-1.json"


@pytest.fixture
def plot(cli):
    def plot(source, output, *flags):
        ran = cli("plot", source, "--output", output, *flags)
        assert ran.status == 0, ran.err
        return output

    return plot


@pytest.fixture
def refusal(cli):
    def refusal(source, output, *flags):
        ran = cli("plot", source, "--output", output, *flags)
        assert ran.status == 2
        assert not output.exists()
        return ran.err

    return refusal


def first_job(cli, *arguments):
    ran = cli(*arguments, "--json", "--workers", 1)
    assert ran.status == 0, ran.err
    return ran.objects[0]


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT)


def test_a_file_is_drawn_or_animated_as_the_suffix_says(plot, refusal, tmp_path):
    assert Image.open(plot(FIGURE, tmp_path / "figure.PNG")).format == "PNG"
    assert Image.open(plot(FIGURE, tmp_path / "figure.gif")).is_animated
    floor = plot(ROOT / "examples" / "maze.map", tmp_path / "floor.svg")
    assert "255 nodes" in floor.read_text()
    assert ".png or .svg" in refusal(FIGURE, tmp_path / "figure.jpg")
    assert "too large to animate" in refusal(ROOT / "examples/corridor.json", tmp_path / "long.gif")


def test_without_matplotlib_the_message_names_the_extra(tmp_path):
    script = (
        "import sys; sys.modules['matplotlib'] = None; import pebbleplan_api.cli as c; c.main()"
    )
    ran = python("-c", script, "plot", FIGURE, "--output", tmp_path / "figure.png")
    assert (ran.returncode, "pebbleplan[plot]" in ran.stderr) == (2, True)


@pytest.mark.queue
def test_a_stored_job_is_drawn_like_its_file(cli, plot, refusal, tmp_path):
    job = first_job(cli, "run", FIGURE, "--mode", "timed")
    stored, direct = plot(job["id"], tmp_path / "job.gif"), plot(FIGURE, tmp_path / "file.gif")
    assert stored.read_bytes() == direct.read_bytes()
    assert "no one plan" in refusal(job["batch"], tmp_path / "batch.gif")
    assert "as it was stored" in refusal(job["id"], tmp_path / "job.png", "--root", "C")


@pytest.mark.queue
def test_a_sweep_and_its_jobs_are_drawn(cli, plot, refusal, tmp_path):
    job = first_job(cli, "sweep", "--family", "path", "--nodes", "30,200000", "--pebbles", "50%")
    assert "path, k = 50% of n" in plot(job["batch"], tmp_path / "sweep.svg").read_text()
    assert job["name"] in plot(job["id"], tmp_path / "job.svg").read_text()
    assert "no one plan" in refusal(job["batch"], tmp_path / "sweep.gif")


@pytest.mark.queue
@pytest.mark.full
def test_the_experiments_of_the_paper_run_through_the_queue(tmp_path):
    picture = tmp_path / "paper.svg"
    ran = python("-m", "benchmarks.paper", "--nodes", 2000, "--repeats", 4, "--output", picture)
    assert ran.returncode == 0, ran.stderr
    assert all(f"Figure {number}:" in picture.read_text() for number in range(6, 11))
    moves, makespans = (
        [float(row.split("|")[3].split()[0]) for row in table.splitlines()[2:]]
        for table in ran.stdout.split("\n\n")
    )
    assert moves == pytest.approx([1, 1, 1], abs=0.15)
    assert len(makespans) == 6 and 1 <= min(makespans) < max(makespans)
