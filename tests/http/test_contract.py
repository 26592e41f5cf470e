"""The service does what its schema and its docs page say."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.documented import run_examples
from tests.support.service import DEPOT, ended, running_service

pytestmark = pytest.mark.queue


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_documented_examples_run(service, tmp_path):
    job, form, batch, sweep, python = run_examples("reference/service.md", tmp_path, service.url)
    assert job.endswith("0,A,B\n1,B,C\n")
    assert '"name":"maze.scen"' in form
    assert batch.count(",succeeded,") == 12
    assert '"queued"' in sweep
    assert "'succeeded': 50" in python


@pytest.mark.full
def test_schemathesis_finds_no_fault(tmp_path):
    variables = {
        "PEBBLEPLAN_HOME": tmp_path,
        "PEBBLEPLAN_MAX_BATCH_JOBS": 50,
        "PEBBLEPLAN_MAX_NODES": 1000,
    }
    checks = ["status_code", "content_type", "response_headers", "response_schema"]
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    with running_service(variables, "--workers", 1) as service, service.connect() as http:
        assert ended(http, http.post("/v1/jobs", json=DEPOT))["state"] == "succeeded"
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{service.url}/openapi.json",
        ]
        command += [
            "--checks",
            ",".join(["not_a_server_error", *(f"{c}_conformance" for c in checks)]),
        ]
        command += ["--seed", "1", "--max-examples", "15", "--request-timeout", "300"]
        command += ["--suppress-health-check", "all", "--generation-database", "none"]
        fuzzed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert fuzzed.returncode == 0, fuzzed.stdout + fuzzed.stderr + service.log[-3000:]
        assert "Traceback" not in service.log
