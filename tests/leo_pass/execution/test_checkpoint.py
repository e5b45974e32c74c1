"""What a stopped run says about resuming is true."""

import shutil
from pathlib import Path

import pytest

import leo_pass as lp
from leo_pass.execution.checkpoint import Checkpoint
from leo_pass.studies.passes import running

POLICY = """
import dataclasses

@dataclasses.dataclass
class Mine:
    low_deg: float = 30.0
    def reset(self, context: object) -> None:
        pass
    def choose(self, seen: object) -> float:
        return 0.8 if seen.elevation_deg > self.low_deg else 1.0

class Opaque(Mine):
    def __init__(self):
        self.counts = (k for k in range(9))

class Counting(Mine):
    resets = 0
    def reset(self, context):
        self.resets += 1
"""
OPAQUE_DETECTOR = """
counts = (k for k in range(9))
def detect(received, channel, noise_covariance, points):
    return received if counts else None
"""


@pytest.fixture
def simulate(cli, quick_flags, monkeypatch):
    """Run `simulate`, by default with a Ctrl-C just after its first step is kept."""
    Path("mine.py").write_text(POLICY + OPAQUE_DETECTOR)
    monkeypatch.setattr(lp.Run, "report_html", lambda run: "")
    monkeypatch.setattr(running, "BATCH_ROWS", 1)
    keep = Checkpoint.keep

    def run(*flags, after_step=lambda: None, stop=True):
        def keep_and_stop(*arguments):
            keep(*arguments)
            after_step()
            raise KeyboardInterrupt

        monkeypatch.setattr(Checkpoint, "keep", keep_and_stop if stop else keep)
        return cli("simulate", *quick_flags, "--frames", 1, "--out", "run", *flags)

    return run


def test_a_dataclass_policy_resumes(simulate):
    stopped = simulate("--policy", "mine.py:Mine")
    assert stopped.status == 130 and "The same command resumes" in stopped.err
    assert "From Python" not in stopped.err
    resumed = simulate("--policy", "mine.py:Mine", stop=False)
    assert resumed.status == 0 and "Resuming" in resumed.err


@pytest.mark.parametrize(
    "flags", [("--policy", "mine.py:Opaque"), ("--detector", "mine.py:detect")], ids=" ".join
)
def test_code_with_no_steady_fingerprint_is_promised_no_resume_and_blocks_nothing(simulate, flags):
    stopped = simulate(*flags, after_step=lambda: shutil.copytree("run.partial", "killed"))
    assert stopped.status == 130 and "resume" not in stopped.err.lower()
    assert "will have to start again" in stopped.err and "generator" in stopped.err
    assert not Path("run.partial").exists()
    Path("killed").rename("run.partial")  # as a power cut would have left it
    again = simulate(*flags, stop=False)
    assert again.status == 0 and "Resuming" not in again.err


def test_a_policy_that_running_has_changed_must_be_made_again(simulate):
    assert "From Python, pass a new policy" in simulate("--policy", "mine.py:Counting").err
    assert "Resuming" in simulate("--policy", "mine.py:Counting", stop=False).err


def test_a_run_stopped_before_any_step_says_so(simulate):
    stopped = simulate(after_step=lambda: shutil.rmtree("run.partial/steps"))
    assert stopped.status == 130 and "nothing to resume" in stopped.err
