"""A detector's digest moves with all that it depends on, and with nothing else."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

HELPER = "GAIN = 2\ndef scale(x):\n    return GAIN * x\n"
MINE = """
import functools
import numpy as np
import helper
from leo_pass.execution.fingerprint import Fingerprint

TABLE = np.arange(3000)
KINDS = {"a", "b", "c"}

class Step:
    size = 0.5
    def __init__(self):
        self.rounds = 4
    def __call__(self, x):
        return x * self.size * self.rounds

@functools.cache
def cached():
    return 7

def make(offset):
    def detect(x, step=Step(), *, power=2):
        import late
        inner = lambda y: y - 11
        return helper.scale(step(inner(x))) ** power + offset + TABLE + cached() + len(KINDS)
    return detect

print(Fingerprint(make(1)).digest)
"""
FILES = {"helper.py": HELPER, "late.py": "LATE = 1", "mine.py": MINE}


def digest(folder, old="", new="", seed=0):
    folder.mkdir()
    assert not old or sum(text.count(old) for text in FILES.values()) == 1
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new) if old else text)
    environment = os.environ | {"PYTHONHASHSEED": str(seed), "PYTHONPATH": str(Path.cwd())}
    return subprocess.check_output([sys.executable, folder / "mine.py"], env=environment)


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return digest(tmp_path_factory.mktemp("usual") / "code")


def test_another_process_folder_or_comment_changes_nothing(usual, tmp_path):
    assert digest(tmp_path / "code", "def make", "# a note\n\ndef make", seed=5) == usual


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("GAIN = 2", "GAIN = 3"),
        ("GAIN * x", "GAIN + x"),
        ("LATE = 1", "LATE = 2"),
        ("np.arange(3000)", "np.arange(3000); TABLE[1500] = 0"),
        ("size = 0.5", "size = 0.6"),
        ("rounds = 4", "rounds = 5"),
        ("* self.rounds", "/ self.rounds"),
        ("return 7", "return 8"),
        ("power=2", "power=3"),
        ("y - 11", "y - 12"),
        ("make(1)", "make(2)"),
    ],
)
def test_any_change_to_what_it_computes_moves_it(usual, tmp_path, old, new):
    assert digest(tmp_path / "code", old, new) != usual
