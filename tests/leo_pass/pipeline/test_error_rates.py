"""A run's error rates, in both engines, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

import leo_pass as lp

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")

STEADY = {"channel.profile": "awgn", "doppler.compensation": "ideal", "run.epoch_s": 1}


def closed_form_ber(epochs):
    """QPSK in white noise, over the bits that each epoch would send."""
    return np.average(norm.sf(10 ** (epochs["snr_db"] / 20)), weights=epochs["airtime_s"])


def test_awgn_has_no_loss_but_free_space_gas_and_scintillation(quick):
    epochs = lp.simulate(quick({"channel.profile": "awgn"})).epochs
    free_db = 20 * np.log10(4 * np.pi * epochs["range_km"] * 1e3 * 28e9 / 299_792_458)
    gas_db = 0.22 / np.sin(np.radians(epochs["elevation_deg"]))
    assert epochs["path_loss_db"].to_numpy() == pytest.approx(free_db + gas_db + 0.13, abs=0.01)


@pytest.mark.parametrize("engine", ["frames", "table"])
def test_a_passes_ber_does_not_depend_on_how_many_frames_are_sampled(quick, engine):
    """At α = 0.5 an epoch holds twice the frames, and the last epoch is cut short."""
    modes = {
        "controller.modes": [1.0, 0.5],
        "controller.thresholds_db": [0, 0],
        "run.engine": engine,
    }
    few, every = (
        lp.simulate(
            quick(
                STEADY
                | modes
                | {"link.tx_power_dbm": 3, "run.frames_per_epoch": n, "run.epoch_s": 20}
            ),
            "switch:12",
        ).summary.iloc[0]
        for n in (400, "all")
    )
    assert few["ber_low"] < every["ber"] < few["ber_high"]
    assert few["ber"] == pytest.approx(every["ber"], rel=0.04)
    assert few["fer"] == pytest.approx(every["fer"], abs=0.01)


def test_a_sweep_weighs_a_policys_modes_by_the_bits_that_they_would_send(quick):
    modes = {"controller.modes": [1.0, 0.5], "controller.thresholds_db": [0, 0]}
    scenario = quick(STEADY | modes | {"controller.snr_error_db": 5})
    table = lp.sweep(scenario, 10, modes=[1.0, 0.5], policies="switch:10", frames=20_000)
    slow, fast, mixed = table["ber"]
    assert mixed == pytest.approx((slow + 2 * fast) / 3, rel=0.03) and fast > 10 * slow


def tail_run(power_dbm, **changes):
    """A tap that all but never fades, over the top of a pass."""
    tail = {"channel.taps": [[0, 0, 100]], "site.min_elevation_deg": 55, "run.engine": "table"}
    tail |= {
        "controller.modes": [1.0],
        "run.frames_per_epoch": "all",
        "link.tx_power_dbm": power_dbm,
    }
    return lp.simulate(lp.load_scenario("paper", STEADY | tail | changes), "fixed:1.0")


@pytest.mark.parametrize("power_dbm", [0, 2, 4, 5, 6, 7, 10])
def test_the_table_engines_interval_holds_the_closed_form_down_its_tail(power_dbm):
    run = tail_run(power_dbm)
    row, ber = run.summary.iloc[0], closed_form_ber(run.epochs)
    assert row["ber_low"] <= ber <= row["ber_high"]
    delivered = ((1 - norm.sf(10 ** (run.epochs["snr_db"] / 20))) ** 1024).mean()
    assert row["normalized_throughput_low"] <= delivered <= row["normalized_throughput_high"] + 1e-9
    if ber > 1e-5:
        assert row["ber_high"] < 2 * row["ber_low"]
    if ber < 1e-8:  # two million bits were calibrated
        assert row["ber_low"] == 0 and f"<{row['ber_high']:.1e}" in repr(run)


@pytest.mark.parametrize("mode", ["qpsk@ofdm", "qpsk@0.9"])
def test_a_delay_common_to_all_taps_is_no_timing_error(mode):
    def errors(taps):
        scenario = lp.load_scenario("paper", {"channel.taps": taps})
        return lp.sweep(scenario, 20, modes=mode, frames=100)["bit_errors"][0]

    assert errors([[20_000, 0, 100]]) == 0
    assert errors([[20_500, -3], [20_000, 0]]) == errors([[500, -3], [0, 0]]) > 0


@pytest.mark.parametrize("alpha", [0.6, 0.7, 0.75, 0.9, 1.0])
def test_a_doppler_shift_of_whole_bins_has_that_index(alpha):
    scenario = lp.load_scenario("paper", {"controller.modes": [alpha]})
    for bins in range(-7, 8):
        found = lp.channel_indices(scenario, bins * 15e3 / (16 * alpha))
        assert set(found["doppler_index"]) == {bins} and set(found["doppler_fraction"]) == {0}


def test_the_indices_are_of_the_true_delays():
    # TR 38.811: the second tap of NTN-TDL-C, and the rural Ka-band median spread at 30°.
    delays_ns = lp.channel_indices("3gpp-sc6")["delay_ns"][:2]
    assert delays_ns.tolist() == pytest.approx([0, 14.8124 * 10**-8.59 * 1e9], rel=1e-3)
