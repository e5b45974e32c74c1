import pytest

import leo_pass as lp

# Long epochs on a small grid, with thresholds given: a run takes milliseconds.
QUICK = {
    "waveform.subcarriers": 8,
    "waveform.slots": 4,
    "link.tx_power_dbm": 30,
    "run.epoch_s": 10,
    "controller.thresholds_db": [18, 22, 26],
    "controller.calibration_frames": 512,
}


@pytest.fixture(scope="session")
def quick():
    """Make a small scenario, with any further keys changed."""
    return lambda changes=None: lp.load_scenario("paper", QUICK | (changes or {}))


@pytest.fixture(scope="session")
def quick_flags():
    """The same scenario, as command-line flags."""
    return [word for key, value in QUICK.items() for word in ("--set", f"{key}={value}")]
