"""Every other kind of interval, against a closed form or a far longer run, over many seeds."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import leo_pass as lp
from leo_pass.pipeline.calibration import sampling
from phy.draws import root_key

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")]


def covered(rows, column, truth):
    share = np.mean((rows[f"{column}_low"] <= truth) & (truth <= rows[f"{column}_high"]))
    print(f"{column}: {share:.3f} of {len(rows)}")
    return share


def test_a_sweeps_intervals_cover_where_a_policy_mixes_modes_and_frames_are_blocked(quick):
    urban = {"channel.environment": "urban", "channel.profile": "NTN-TDL-D", "link.carrier_ghz": 2}
    scenario = quick(urban | {"link.tx_power_dbm": 5, "controller.modes": [1.0, 0.9, 0.6]})
    options = {"elevation_deg": 30, "policies": "switch:10,25", "papr": True}
    truth = lp.sweep(scenario, frames=200_000, **options).iloc[0]
    rows = lp.sweep(scenario, frames=300, vary={"seed": range(1, 401)}, **options)
    assert 0.65 < truth["alpha"] < 0.95
    for column in (
        "ber",
        "fer",
        "normalized_throughput",
        "normalized_energy_efficiency",
        "papr_db",
    ):
        # 400 trials of a true 95% fall under 92% once in 200 times.
        assert 0.92 <= covered(rows, column, truth[column]) < 1, column


def test_the_ccdfs_intervals_cover(quick):
    def at_7_db(frames, changes):
        return lp.papr(quick(changes), modes=0.8, frames=frames).query("papr_db == 7")

    rows = at_7_db(200, {"run.vary": {"seed": list(range(1, 301))}})
    assert 0.92 <= covered(rows, "ccdf", at_7_db(100_000, {})["ccdf"].item()) < 1


@pytest.fixture
def other_luck(monkeypatch, tmp_path):
    """Calibration has one fixed key, so its luck is tried by giving it others."""

    def trials(count):
        for trial in range(count):
            monkeypatch.setenv("LEO_PASS_CACHE", str(tmp_path / str(trial)))
            monkeypatch.setattr(sampling, "_KEY", root_key("coverage", trial))
            sampling._ranked_keys.cache_clear()
            yield trial

    yield trials
    sampling._ranked_keys.cache_clear()


def test_a_thresholds_interval_covers_the_closed_form(quick, other_luck):
    flat = quick(
        {"channel.taps": [[0, 0]], "controller.modes": [1.0], "controller.thresholds_db": None}
    )
    rows = pd.concat(lp.calibrate(flat).thresholds for _ in other_luck(200))
    assert 0.9 <= covered(rows, "threshold_db", 10 * np.log10(2 * 0.998**2 / (1 - 0.998**2))) < 1


def test_the_table_engines_intervals_cover_what_frames_give(quick, other_luck):
    steady = {
        "channel.shadowing": False,
        "doppler.compensation": "ideal",
        "run.frames_per_epoch": "all",
    }
    policies = ["fixed:0.9", "switch:14,26"]
    truth = lp.compare(quick(steady), policies).totals.iloc[1]
    tabled = quick(steady | {"run.engine": "table"})
    rows = pd.concat(lp.compare(tabled, policies).totals[1:] for _ in other_luck(60))
    for column in ("ber", "normalized_throughput", "gain_over_best_fixed"):
        assert covered(rows, column, truth[column]) >= 0.93, column
        assert (rows[f"{column}_high"] - rows[f"{column}_low"]).mean() < 16 * rows[column].std()


@pytest.mark.parametrize("fading", [False, True])
def test_the_curves_intervals_cover_the_closed_form(other_luck, fading):
    keys = {"controller.modes": [1.0], "waveform.subcarriers": 8}
    keys |= {"channel.taps": [[0, 0]]} if fading else {"channel.profile": "awgn"}
    curves = (lp.calibrate(lp.load_scenario("paper", keys)).curves for _ in other_luck(40))
    rows = pd.concat(curves).query("0 <= snr_db <= 60" if fading else "0 <= snr_db <= 15.5")
    snr = 10 ** (rows["snr_db"] / 10)
    ber = (1 - np.sqrt(snr / (2 + snr))) / 2 if fading else norm.sf(np.sqrt(snr))
    assert 0.92 <= covered(rows, "ber", ber) < 1
