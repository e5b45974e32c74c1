"""The paper preset against values from a separate implementation, and against closed forms."""

import numpy as np
import pytest
from scipy.constants import Boltzmann

import leo_pass as lp

POLICIES = ["fixed:1.0", "fixed:0.9", "fixed:0.8", "lut", "switch:14,26", "oracle"]


@pytest.fixture(scope="module")
def clear():
    return lp.compare(lp.load_scenario("paper", {"channel.shadowing": False}))


def throughputs(run):
    return run.totals.set_index("policy")["normalized_throughput"]


def test_the_pass_has_the_reference_geometry(clear):
    epochs = clear.epochs.query("policy == 'lut'")
    assert lp.find_passes("paper")["duration_s"].tolist() == pytest.approx([626], abs=10)
    assert epochs["range_km"].min() == pytest.approx(780, abs=2)
    assert epochs["doppler_hz"].iloc[[0, -1]].tolist() == pytest.approx([610e3, -610e3], abs=10e3)
    assert epochs["doppler_rate_hz_s"].min() == pytest.approx(-5.9e3, abs=100)
    assert epochs["snr_db"].max() == pytest.approx(39.7, abs=0.05)


def test_the_thresholds_are_the_reference_ones_to_the_stated_tolerance(clear):
    found = clear.thresholds
    assert found["threshold_db"].tolist() == pytest.approx([23.4, 23.7, 26.0], abs=0.3)
    assert (found["threshold_db_high"] - found["threshold_db_low"]).max() < 0.6


def test_throughputs_with_shadowing_off_are_the_reference_ones(clear):
    expected = [0.893, 0.974, 0.891, 1.001, 1.024, 1.025]
    assert throughputs(clear)[POLICIES].tolist() == pytest.approx(expected, abs=0.01)


def test_mean_throughputs_over_shadowing_are_the_reference_ones():
    run = lp.compare(lp.load_scenario("paper", {"run.frames_per_epoch": 2}), POLICIES, repeats=30)
    expected = [0.850, 0.927, 0.864, 0.958, 0.977, 0.977]
    assert throughputs(run).tolist() == pytest.approx(expected, abs=0.02)
    assert run.epochs["shadowing_db"].std() == pytest.approx(6, abs=0.3)


def test_the_table_engine_agrees_with_frames_within_one_percent(clear):
    tabled = lp.compare(lp.load_scenario(clear.scenario, {"run.engine": "table"}))
    assert throughputs(tabled).tolist() == pytest.approx(throughputs(clear).tolist(), rel=0.01)
    assert tabled.totals["ber"].tolist() == pytest.approx(clear.totals["ber"].tolist(), rel=0.15)
    assert (set(tabled.epochs["engine"]), set(clear.epochs["engine"])) == ({"table"}, {"frames"})


def test_the_table_is_not_left_in_silence(quick):
    with pytest.warns(lp.ResultWarning, match="outside the table's -60 to 80 dB"):
        lp.simulate(quick({"run.engine": "table", "link.tx_power_dbm": 90}))


def test_the_snr_is_the_budget_less_the_logged_loss(clear):
    noise_dbm = 10 * np.log10(Boltzmann * 290 * 480e3) + 30 + 5
    total_db = clear.epochs["snr_db"] + clear.epochs["path_loss_db"]
    assert total_db.to_numpy() == pytest.approx(40 + 75 - noise_dbm, abs=0.05)


def test_the_summary_follows_from_the_epochs(clear):
    for row in clear.summary.itertuples():
        epochs = clear.epochs[clear.epochs["policy"] == row.policy]
        seconds, alpha = epochs["duration_s"], epochs["alpha"]
        bits = seconds * 960e3 / alpha * (1 - epochs["frame_errors"] / epochs["frames"])
        energy = (seconds * (1 / alpha + 0.5) / 1.5).sum()
        assert row.delivered_bits == pytest.approx(bits.sum())
        assert row.normalized_throughput == pytest.approx(bits.sum() / 960e3 / seconds.sum())
        assert row.normalized_energy_efficiency == pytest.approx(bits.sum() / 960e3 / energy)
        assert row.ber == pytest.approx(np.average(epochs["ber"], weights=seconds / alpha))
        assert row.fer == pytest.approx(np.average(epochs["fer"], weights=seconds / alpha))
        assert row.outage_fraction == pytest.approx(np.average(epochs["outage"], weights=seconds))
        assert row.switches == (alpha.diff().dropna() != 0).sum()
        best = clear.summary.query("policy.str.startswith('fixed')")["delivered_bits"].max()
        assert row.gain_over_best_fixed == pytest.approx(bits.sum() / best - 1, abs=1e-12)
        spent = clear.occupancy.query("policy == @row.policy and seconds > 0")
        by_mode = seconds.groupby(epochs["mode"]).sum().to_dict()
        assert dict(zip(spent["mode"], spent["seconds"], strict=True)) == pytest.approx(by_mode)
