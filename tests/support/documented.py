"""Runs the examples of a docs page as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

_INTERPRETERS = {"bash": ["bash", "-euo", "pipefail"], "python": [sys.executable]}


def run_examples(page, folder, url=""):
    """Return what each `bash` or `python` block prints. An `sh` block is not run."""
    (folder / "examples").symlink_to(ROOT / "examples")
    text = (ROOT / "docs" / page).read_text().replace("http://localhost:8000", url)
    environment = os.environ | {"PATH": PATH, "no_proxy": "*"}
    return [
        subprocess.check_output(
            [*_INTERPRETERS[language], "-c", code], cwd=folder, env=environment, text=True
        )
        for language, code in re.findall(r"```(bash|python)\n(.*?)```", text, re.DOTALL)
    ]
