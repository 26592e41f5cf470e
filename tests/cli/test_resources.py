"""A container's limits, from files laid out as Linux does."""

import os

import pytest

from pebbleplan.model import resources

V1, V2 = "4:cpu,cpuacct:/pod/app\n3:memory:/pod/app", "0::/pod/app"


@pytest.fixture
def container(tmp_path, monkeypatch, write):
    def container(groups, files):
        write("proc/self/cgroup", groups)
        for name, text in files.items():
            write(f"sys/fs/cgroup/{name}", text)

    monkeypatch.setattr(resources, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    return container


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (V2, {"pod/app/cpu.max": "max 100000"}, 64),
        (V2, {"pod/app/cpu.max": "250000 100000"}, 3),
        (V2, {"pod/app/cpu.max": "800000 100000", "pod/cpu.max": "10000 100000"}, 1),
        (V2, {"cpu.max": "9000000 100000"}, 64),
        (V1, {"cpu,cpuacct/cpu.cfs_quota_us": "200", "cpu,cpuacct/cpu.cfs_period_us": "100"}, 2),
        (V1, {"cpu,cpuacct/cpu.cfs_quota_us": "-1", "cpu,cpuacct/cpu.cfs_period_us": "100"}, 64),
    ],
)
def test_a_cpu_quota_bounds_the_workers(container, groups, files, cores):
    container(groups, files)
    assert resources.usable_cores() == cores


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (V2, {"pod/memory.max": "900", "pod/memory.stat": "anon 200\nfile 650"}),
        (V1, {"memory/memory.limit_in_bytes": "900", "memory/memory.stat": "total_rss 200"}),
    ],
)
def test_spare_memory_counts_what_cannot_be_reclaimed(container, groups, files):
    container(groups, files)
    assert resources.spare_memory() == 700
