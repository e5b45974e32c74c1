"""`available` and per-channel thresholds, against closed forms and against counted errors."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import leo_pass as lp

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")

AWGN = {
    "channel.profile": "awgn",
    "link.tx_power_dbm": 3,
    "run.epoch_s": 1,
    "run.frames_per_epoch": 1,
}
URBAN = {
    "channel.environment": "dense_urban",
    "channel.profile": "NTN-TDL-D",
    "channel.shadowing": False,
    "link.carrier_ghz": 2,
    "link.tx_power_dbm": 14,
    "controller.thresholds_db": None,
    "controller.modes": ["bpsk", "qpsk", "16qam"],
    "doppler.compensation": "ideal",
    "run.epoch_s": 5,
}


def rayleigh_threshold_db(ber):
    """QPSK in flat Rayleigh fading."""
    return 10 * np.log10(brentq(lambda snr: (1 - np.sqrt(snr / (2 + snr))) / 2 - ber, 1, 1e6))


def test_available_is_by_the_true_error_rate_whatever_is_estimated_or_listed(quick):
    run = lp.simulate(quick(AWGN | {"controller.snr_error_db": 6}), "fixed:1.0")
    epochs, needed_db = run.epochs, 20 * np.log10(norm.isf(1e-3))
    clear = epochs[abs(epochs["snr_db"] - needed_db) > 0.3]
    assert clear["available"].equals(clear["snr_db"] > needed_db)
    assert 0.2 < run.summary["availability"][0] < 0.8 and epochs["violation"].all()
    assert run.summary["availability"][0] == pytest.approx(
        epochs["duration_s"][epochs["available"]].sum() / epochs["duration_s"].sum()
    )


def test_available_follows_the_residual_doppler_through_an_epoch(quick):
    """One OFDM subcarrier keeps sinc² of its power, and has no neighbour to interfere."""
    lone = {"waveform.subcarriers": 1, "waveform.slots": 64, "doppler.update_s": 1}
    lone |= {"controller.modes": ["qpsk@ofdm"], "controller.thresholds_db": None}
    epochs = lp.simulate(
        quick(AWGN | lone | {"waveform.subcarrier_spacing_khz": 8, "link.tx_power_dbm": -10})
    ).epochs
    residual = np.outer(epochs["doppler_rate_hz_s"], np.linspace(0, 1, 200)) / 8e3
    snr = 10 ** (epochs["snr_db"].to_numpy()[:, None] / 10) * np.sinc(residual) ** 2
    ber = norm.sf(np.sqrt(snr)).mean(axis=1)
    clear = abs(np.log(ber / 1e-3)) > 0.3
    assert np.array_equal(epochs["available"][clear], ber[clear] < 1e-3)
    assert (~epochs["available"] & ~epochs["violation"]).sum() > 30 < epochs["available"].sum()


def test_a_link_that_doppler_kills_is_not_available(quick):
    row = lp.simulate(quick({"doppler.compensation": "none", "run.epoch_s": 2})).summary.iloc[0]
    assert row["availability"] < 0.02 and row["outage_fraction"] < 0.7


@pytest.mark.parametrize("engine", ["frames", "table"])
def test_a_blocked_epoch_is_judged_by_the_blocked_channel(quick, engine):
    scenario = quick(
        URBAN | {"channel.delay_spread_ns": 0, "run.engine": engine, "link.tx_power_dbm": 26}
    )
    epochs = lp.simulate(scenario, "fixed:qpsk", repeats=6).epochs
    blocked, clear = epochs[epochs["blocked"]], epochs[~epochs["blocked"]]
    assert blocked["threshold_db"].to_numpy() == pytest.approx(rayleigh_threshold_db(1e-3), abs=0.3)
    assert clear["threshold_db"].max() < blocked["threshold_db"].min() - 3
    assert epochs["available"].equals(~epochs["violation"])
    assert 0.1 < blocked["violation"].mean() < 0.95
    sound = blocked[~blocked["violation"]]
    assert sound["bit_errors"].sum() < 1e-3 * sound["bits"].sum()


def test_the_threshold_follows_the_delay_spread_of_each_elevation(quick):
    wide = URBAN | {"channel.line_of_sight": "never", "waveform.subcarrier_spacing_khz": 500}
    epochs = lp.simulate(quick(wide), "fixed:qpsk").epochs
    # TR 38.811, Table 6.7.2-2a: log10 of the median spread, in dense urban S band with no LOS.
    for low_deg, spread_s in ((16, 10**-6.81), (76, 10**-7.82)):
        own = quick(wide | {"channel.delay_spread_ns": spread_s * 1e9})
        found_db = epochs.query(f"{low_deg} < elevation_deg < {low_deg + 8}")["threshold_db"]
        assert found_db.to_numpy() == pytest.approx(lp.calibrate(own).thresholds["threshold_db"][1])
    assert np.ptp(epochs["threshold_db"]) > 3


class Greedy:
    """`goodput`, as a user would have written it."""

    def reset(self, context):
        self.context = context

    def choose(self, seen):
        return self.context.modes[self.context.expected_throughput(seen.snr_estimate_db).argmax()]


def test_policies_read_the_tables_of_the_epochs_own_channel(quick):
    flat = URBAN | {"channel.delay_spread_ns": 0}
    policies = ["lut", "goodput", "oracle", "predictive", Greedy()]
    mixed, *steady = (
        lp.compare(quick(flat | {"channel.line_of_sight": state}), policies).epochs
        for state in ("random", "always", "never")
    )
    assert 0.1 < mixed["blocked"].mean() < 0.9
    assert mixed["mode"].equals(steady[1]["mode"].where(mixed["blocked"], steady[0]["mode"]))
    modes = mixed.pivot(index="epoch", columns="policy", values="mode")
    assert modes["Greedy"].equals(modes["oracle"]) and modes["goodput"].equals(modes["oracle"])


def test_listed_thresholds_do_not_judge_blocked_epochs(quick):
    listed = quick(URBAN | {"channel.delay_spread_ns": 0, "controller.thresholds_db": [1, 2, 3]})
    with pytest.warns(lp.ResultWarning, match="blocked epochs get calibrated ones"):
        found_db = lp.simulate(listed, "fixed:qpsk").epochs.groupby("blocked")["threshold_db"].max()
    assert found_db.tolist() == pytest.approx([2, rayleigh_threshold_db(1e-3)], abs=0.3)


def test_a_sweep_of_elevation_blocks_frames_as_often_as_the_report_says(quick):
    def swept(state):
        scenario = quick(URBAN | {"channel.line_of_sight": state, "link.tx_power_dbm": 0})
        return lp.sweep(scenario, elevation_deg=20, modes="qpsk", policies="lut", frames=4000)

    mixed, clear, blocked = map(swept, ("random", "always", "never"))
    chance = 1 - 0.331  # TR 38.811, Table 6.6.1-1
    assert mixed["blocked_fraction"].to_numpy() == pytest.approx(chance)
    for column in ("fer", "normalized_throughput"):
        expected = chance * blocked[column] + (1 - chance) * clear[column]
        spread = abs(blocked[column] - clear[column]).max() * np.sqrt(0.25 / 4000)
        assert mixed[column].to_numpy() == pytest.approx(expected, abs=4 * spread + 0.02)
    assert mixed["fer"][0] > 0.6 > 0.2 > clear["fer"][0]
