"""`make verify` finds the newest Python that runs."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts" / "newest_python.py"


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")
def test_it_passes_over_older_broken_and_unreleased_ones(tmp_path):
    pythons = {
        "bin/python3.9": "echo 3 9 18 final",
        "bin/python3.101": "exit 127",
        "bin/python3.102": "echo 3 102 0 alpha",
        "versions/3.100.2/bin/python3": "echo 3 100 2 final",
    }
    for name, line in pythons.items():
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{line}\n")
        path.chmod(0o755)
    environment = {"PATH": str(tmp_path / "bin"), "PYENV_ROOT": str(tmp_path)}
    assert subprocess.check_output([sys.executable, SCRIPT], env=environment, text=True) == (
        f"{path}\n"
    )
