"""Thresholds against a closed form, and the cache that keeps them."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

import leo_pass as lp
from leo_pass.pipeline.links.simulated.calibration import calibrator

ONE = {"controller.modes": [1.0], "controller.thresholds_db": None}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LEO_PASS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def simulated(monkeypatch, cache):
    """One entry for each threshold that is simulated and not recalled."""
    calls, real = [], calibrator.calibrate_threshold
    monkeypatch.setattr(calibrator, "calibrate_threshold", lambda *a: calls.append(a) or real(*a))
    return calls


def threshold(scenario):
    return lp.calibrate(scenario).thresholds.iloc[0]


@pytest.mark.parametrize(
    ("changes", "expected_db"),
    [
        ({"channel.profile": "awgn"}, 20 * np.log10(norm.isf(1e-3))),
        (
            {"channel.profile": "awgn", "controller.target_fer": 0.1},
            20 * np.log10(norm.isf(1 - 0.9 ** (1 / 64))),
        ),
        # QPSK in flat Rayleigh fading has a BER of (1 − √(γ / (2 + γ))) / 2.
        ({"channel.taps": [[0, 0]]}, 10 * np.log10(2 * 0.998**2 / (1 - 0.998**2))),
    ],
)
def test_thresholds_meet_closed_forms(quick, changes, expected_db):
    found = threshold(quick(ONE | changes))
    assert found["threshold_db"] == pytest.approx(expected_db, abs=0.3)
    assert found["threshold_db_high"] - found["threshold_db_low"] <= 0.6


def test_a_mode_that_never_meets_the_target_has_no_finite_threshold(quick):
    assert (
        threshold(quick(ONE | {"doppler.offset_hz": 1e6, "waveform.model": "exact"}))[
            "threshold_db"
        ]
        == np.inf
    )


@pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")
def test_the_cache_key_holds_what_matters_and_nothing_else(quick, simulated):
    threshold(quick(ONE))
    for same in ({}, {"seed": 3}, {"link.tx_power_dbm": 20}, {"site.latitude_deg": 10}):
        threshold(quick(ONE | same))
    assert len(simulated) == 1
    others = {
        "waveform.rolloff": 0.5,
        "waveform.slots": 3,
        "waveform.modulation": "bpsk",
        "waveform.pulse_span_symbols": 4,
        "waveform.subcarrier_spacing_khz": 30,
        "channel.profile": "TDL-D",
        "channel.terminal_speed_m_s": 3,
        "doppler.offset_hz": 200,
        "controller.target_ber": 0.01,
    }
    for key, value in others.items():
        threshold(quick(ONE | {key: value}))
    assert len(simulated) == 1 + len(others)


def test_a_damaged_entry_is_rebuilt(quick, simulated, cache):
    first = threshold(quick(ONE))
    [entry] = cache.glob("calibrations/*")
    entry.write_bytes(entry.read_bytes().replace(b"[2", b"[3"))
    assert threshold(quick(ONE)).equals(first) and threshold(quick(ONE)).equals(first)
    assert len(simulated) == 2


def test_a_cache_that_cannot_be_written_costs_only_time(quick, simulated, cache):
    cache.write_text("a file is in the way")
    assert threshold(quick(ONE)).equals(threshold(quick(ONE)))
    assert len(simulated) == 2


def test_two_processes_share_the_cache(quick_flags, cache):
    command = [sys.executable, "-m", "leo_pass", "calibrate", "-q", *quick_flags]
    both = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (each.communicate()[0] for each in both)
    assert first == second and b"threshold" in first
    assert len(list(cache.glob("calibrations/*"))) == 3


def test_the_written_file_is_a_scenario_that_needs_no_calibration(cli, quick_flags, simulated):
    assert cli("calibrate", *quick_flags, "--out", "t.toml", "--plot", "t.svg").status == 0
    listed = lp.load_scenario("t.toml").controller.thresholds_db
    simulated.clear()
    assert lp.simulate("t.toml").thresholds["threshold_db"].tolist() == list(listed)
    assert not simulated
    assert cli("calibrate", *quick_flags, "--out", "t.toml").status == 2
    assert (
        cli("calibrate", *quick_flags, "--out", "t.toml", "--plot", "t.svg", "--force").status == 0
    )
