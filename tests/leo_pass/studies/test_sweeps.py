"""Sweeps against closed forms, and against each other."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import leo_pass as lp
from leo_pass.pipeline.links.simulated import transmission

FLAT = {"channel.taps": [[0, 0]]}
COUNTS = ["frames", "frame_errors", "bits", "bit_errors"]


def rayleigh_ber(snr_db):
    snr = 10 ** (snr_db / 10)
    return (1 - np.sqrt(snr / (2 + snr))) / 2


def test_the_command_writes_exactly_the_asked_frames_and_the_textbook_curve(cli, quick_flags):
    asked = (
        "--snr",
        "0:8:4",
        "--mode",
        1,
        "--frames",
        3001,
        "--analytic",
        "--set",
        "channel.profile=awgn",
    )
    done = cli("sweep", *quick_flags, *asked, "--out", "s.parquet", "--plot", "s.pdf")
    table = pd.read_parquet("s.parquet")
    expected = norm.sf(10 ** (np.array([0, 4, 8]) / 20))
    assert done.status == 0 and max(map(len, done.out.splitlines())) <= 100
    assert table["frames"].tolist() == [3001] * 3 and set(table["stopped"]) == {"frames"}
    assert table["analytic_ber"].to_numpy() == pytest.approx(expected, rel=1e-6)
    assert table["ber"].to_numpy() == pytest.approx(expected, rel=0.08)
    assert table["analytic_throughput"].to_numpy() == pytest.approx((1 - expected) ** 64, rel=1e-5)
    assert cli("sweep", *quick_flags, *asked, "--out", "s.parquet").status == 2


@pytest.mark.parametrize(("snr_db", "frames"), [(10, 100), (20, 300), (30, 1000)])
@pytest.mark.slow
def test_intervals_cover_the_truth_in_fading(quick, snr_db, frames):
    table = lp.sweep(quick(FLAT), snr_db, modes=1, frames=frames, vary={"seed": range(300)})
    gain = -np.log((np.arange(200_000) + 0.5) / 200_000)
    fer = np.mean(1 - norm.cdf(np.sqrt(gain * 10 ** (snr_db / 10))) ** 64)
    truths = {"ber": rayleigh_ber(snr_db), "fer": fer, "normalized_throughput": 1 - fer}
    for name, truth in truths.items():
        covered = np.mean((table[f"{name}_low"] <= truth) & (truth <= table[f"{name}_high"]))
        assert 0.92 <= covered <= 0.995, name


def test_fluctuation_averages_the_curve_over_a_normal_snr(quick):
    scenario = quick({"channel.profile": "awgn", "sweep.snr_fluctuation_db": 3})
    snr_db = 10 + 3 * norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    row = lp.sweep(scenario, 10, modes=1, frames=20_000).iloc[0]
    assert row["ber"] == pytest.approx(norm.sf(10 ** (snr_db / 20)).mean(), rel=0.05)


def test_a_policy_has_the_counts_of_the_mode_that_it_picks(quick):
    table = lp.sweep(
        quick(), [10, 20, 30], modes=[1, 0.9, 0.8], policies=["switch:14,26", "lut"], frames=200
    )
    rows = table.set_index(["mode", "snr_db"])
    for policy, modes in (("switch:14,26", "1.0 0.9 0.8"), ("lut", "1.0 1.0 0.8")):
        for snr_db, mode in zip((10, 20, 30), modes.split(), strict=True):
            assert rows.loc[(policy, snr_db), [*COUNTS, "alpha"]].equals(
                rows.loc[(mode, snr_db), [*COUNTS, "alpha"]].rename((policy, snr_db))
            )


def test_estimation_error_mixes_the_modes_as_a_normal_law_says(quick):
    table = lp.sweep(
        quick({"controller.snr_error_db": 4}), 22, policies=["switch:14,26"], frames=20_000
    )
    shares = np.diff(norm.cdf([-np.inf, 14, 26, np.inf], 22, 4))
    assert table["alpha"][0] == pytest.approx(shares @ [1, 0.9, 0.8], abs=0.001)


def test_every_other_policy_can_be_swept(quick):
    class Bold:
        def reset(self, context): ...

        def choose(self, seen):
            return 0.8

    noisy = quick({"controller.snr_error_db": 6, "sweep.snr_fluctuation_db": 2})
    table = lp.sweep(
        noisy, 20, modes=0.8, policies=["goodput", "predictive", "oracle", Bold()], frames=1500
    )
    fixed, goodput, predictive, oracle, bold = table["normalized_throughput"]
    assert bold == fixed and goodput < min(predictive, oracle)


def test_power_and_elevation_go_through_the_papers_budget(quick):
    scenario = quick({"channel.shadowing": False})
    by_power = lp.sweep(scenario, tx_power_dbm=[20, 30], elevation_deg=45, modes=1, frames=300)
    sine = np.sqrt(0.5)
    range_m = 1e3 * (np.sqrt((6371 * sine) ** 2 + 780**2 + 2 * 780 * 6371) - 6371 * sine)
    loss_db = 32.45 + 20 * np.log10(28 * range_m) + 5 + 2 * np.log10(28) + 20 * (1 - sine)
    loss_db += 0.22 / sine + 0.13
    noise_dbm = -174 + 10 * np.log10(8 * 15e3) + 5
    assert by_power["snr_db"].tolist() == pytest.approx(
        [20 + 75 - loss_db - noise_dbm, 30 + 75 - loss_db - noise_dbm], abs=0.03
    )
    assert by_power[COUNTS].equals(
        lp.sweep(scenario, by_power["snr_db"], modes=1, frames=300)[COUNTS]
    )
    by_height = lp.sweep(scenario, elevation_deg=[10, 45], modes=1, frames=300)
    assert by_height[COUNTS][1:].equals(by_power[COUNTS][1:])
    watts = np.array([0.1, 1]) / 0.35 * 1.5
    assert by_power["energy_efficiency_bit_per_j"].to_numpy() == pytest.approx(
        by_power["normalized_throughput"] * 240e3 / watts
    )


@pytest.mark.parametrize(
    ("power", "limits"),
    [("symbol_energy", [1, 1.5 / 1.45, 1.5 / 1.4]), ("average_power", [1, 1 / 0.9, 1.25])],
)
def test_energy_efficiency_tends_to_its_limit(quick, power, limits):
    table = lp.sweep(quick({"link.power": power, "channel.profile": "awgn"}), 60, frames=20)
    assert table["normalized_energy_efficiency"].tolist() == pytest.approx(limits)
    assert (table["ber"] == 0).all() and (table["ber_high"] > 0).all()


def test_a_point_stops_by_its_rule_and_says_which(quick):
    table = lp.sweep(quick(), [5, 25, 70], modes=1, frames=9000, stop_errors=50)
    assert table["stopped"].tolist() == ["errors", "errors", "frames"]
    assert table["frames"].is_monotonic_increasing and table["frames"][2] == 9000
    assert 50 <= table["frame_errors"][1] < 80
    assert (
        table[COUNTS][1:2]
        .reset_index(drop=True)
        .equals(lp.sweep(quick(), 25, modes=1, frames=table["frames"][1])[COUNTS])
    )
    row = lp.sweep(quick(), 15, modes=1, stop_width=0.2).iloc[0]
    assert (
        row["stopped"] == "width" and 0.15 < (row["ber_high"] - row["ber_low"]) / row["ber"] <= 0.2
    )


def test_workers_and_tasks_change_no_sweep(quick, monkeypatch):
    scenario, tables = (
        quick({"controller.snr_error_db": 3, "sweep.analytic": True, "sweep.papr": True}),
        [],
    )
    for workers, frames in ((1, 4096), (3, 48)):
        monkeypatch.setattr(transmission, "most_task_samples", lambda link, frames=frames: frames)
        tables.append(
            lp.sweep(
                scenario, [15, 25], modes=0.9, policies=["lut"], stop_errors=60, workers=workers
            )
        )
    assert_frame_equal(*tables, check_exact=True)


def test_the_mixture_ccdf_weighs_the_modes_by_their_use(quick):
    scenario = quick({"sweep.points": [10, 20, 30, 40]})
    table = lp.papr(scenario, modes=[1, 0.9, 0.8], policies=["switch:14,26"], frames=600)
    ccdf = table.pivot(index="papr_db", columns="mode", values="ccdf")
    assert ccdf["switch:14,26"].to_numpy() == pytest.approx(
        ccdf[["1.0", "0.9", "0.8"]] @ [0.25, 0.25, 0.5]
    )
    assert (ccdf.iloc[0] == 1).all() and (ccdf.iloc[-1] == 0).all()
    mean_db = lp.sweep(scenario, 10, modes=1, frames=600, papr=True)["papr_db"][0]
    assert mean_db == pytest.approx(ccdf.index[0] + 0.1 * ccdf["1.0"].sum() - 0.05, abs=0.01)
    assert lp.plot_sweep(table).axes[0].get_xlabel() == "PAPR (dB)"


def test_resolved_indices_rebuild_the_doppler():
    wide = lp.load_scenario("paper", {"waveform.subcarriers": 256, "controller.modes": [0.8]})
    table = lp.channel_indices(wide, [900, -1400, 3000])
    assert table["delay_index"].tolist() == [0, 1, 3]  # of 260 ns each
    assert table["doppler_index"].tolist() == [0, -2, 2]  # of 1172 Hz each
    rebuilt_hz = (table["doppler_index"] + table["doppler_fraction"]) * 15e3 / (16 * 0.8)
    assert rebuilt_hz.tolist() == pytest.approx([900, -1400, 3000])
    with pytest.raises(lp.InputError, match="3 taps"):
        lp.channel_indices(wide, [1, 2])
