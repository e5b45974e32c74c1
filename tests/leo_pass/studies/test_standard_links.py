"""Coded modes, 3GPP's channels and budgets, weather and baselines, over a whole pass."""

from pathlib import Path

import numpy as np
import pytest

import leo_pass as lp
from phy.channel import ntn
from phy.channel.weather import attenuation

# One uncoded mode and one frame an epoch, for tests of the budget alone.
BARE = {"controller.modes": [1.0], "controller.thresholds_db": [0], "run.frames_per_epoch": 1}


def epochs_of(preset, changes, **options):
    return lp.simulate(lp.load_scenario(preset, BARE | changes), "fixed:1.0", **options).epochs


@pytest.mark.parametrize(("preset", "snr_db"), [("3gpp-sc6", 8.5), ("3gpp-sc9", 6.6)])
def test_the_presets_have_the_reports_snr_at_30_degrees(preset, snr_db):
    epochs = epochs_of(preset, {"channel.shadowing": False})
    rising = epochs[: epochs["elevation_deg"].idxmax()]
    assert np.interp(30, rising["elevation_deg"], rising["snr_db"]) == pytest.approx(
        snr_db, abs=0.2
    )
    assert epochs["range_km"].min() == pytest.approx(600, abs=2)


def test_coded_throughput_counts_information_bits_and_ofdm_its_prefix(quick):
    modes = {
        "controller.modes": ["16qam-3/4@0.9", "qpsk-1/2@ofdm"],
        "controller.thresholds_db": [0, 0],
    }
    run = lp.compare(
        quick(modes | {"channel.profile": "awgn", "waveform.slots": 16}),
        ["fixed:16qam-3/4@0.9", "fixed:qpsk-1/2@ofdm"],
    )
    expected = [(512 * 3 / 4 - 16) / 256 / 0.9, (256 / 2 - 16) / 256 / (1 + 144 / 2048)]
    assert run.summary["normalized_throughput"].tolist() == pytest.approx(expected)


def test_every_policy_works_over_coded_modes_and_stays_under_the_baselines():
    small = {"waveform.subcarriers": 8, "run.epoch_s": 10, "controller.calibration_frames": 128}
    modes = {
        "controller.modes": ["16qam-3/4@0.8", "qpsk-1/2@ofdm", "16qam-1/2"],
        "controller.thresholds_db": [13, 3, 9],
    }
    policies = [
        "fixed:16qam-3/4@0.8",
        "lut",
        "switch:8,12",
        "goodput",
        "olla",
        "predictive",
        "oracle",
    ]
    run = lp.compare(
        lp.load_scenario(
            "3gpp-sc6",
            small | modes | {"channel.delay_spread_ns": 20, "doppler.compensation": "ideal"},
        ),
        policies,
    )
    assert run.thresholds["mode"].tolist() == ["qpsk-1/2@ofdm", "16qam-1/2@1.0", "16qam-3/4@0.8"]
    assert (run.summary["gain_over_best_fixed_low"][1:] > 0).all()
    epochs = run.epochs
    assert epochs["shannon_bps"].to_numpy() == pytest.approx(
        960e3 * np.log2(1 + 10 ** (epochs["snr_db"] / 10))
    )
    assert (
        run.summary["throughput_bps"].max()
        < epochs["dvbs2_tabulated_bps"].mean()
        < epochs["shannon_bps"].mean()
    )


def test_the_line_of_sight_persists_and_has_the_tabulated_chance():
    urban = {
        "channel.environment": "urban",
        "channel.line_of_sight": "random",
        "run.epoch_s": 2,
        "waveform.subcarriers": 2,
    }
    epochs = epochs_of("3gpp-sc6", urban, repeats=60)
    chance = ntn.los_probability("urban", epochs["elevation_deg"].to_numpy())
    assert 1 - epochs["blocked"].mean() == pytest.approx(chance.mean(), abs=0.04)
    assert (epochs["blocked"] != epochs["blocked"].shift()).mean() < 0.15
    clear_db, blocked_db = (
        epochs.query("elevation_deg.between(26, 34)").groupby("blocked")["snr_db"].mean()
    )
    clutter_db = ntn.clutter_loss_db("urban", "Ka", np.array([30.0]), np.array([False]))[0]
    assert clear_db - blocked_db == pytest.approx(clutter_db, abs=1.5)


def test_weather_replaces_the_fixed_terms():
    pytest.importorskip("itur")
    clear, wet = (
        epochs_of("paper", {"run.epoch_s": 30} | keys)
        for keys in ({}, {"weather.exceedance_percent": 1, "link.direction": "uplink"})
    )
    elevation_deg = clear["elevation_deg"].to_numpy()
    fixed_db = 0.22 / np.sin(np.radians(elevation_deg)) + 0.13
    weather_db = attenuation(45, 0, 28, elevation_deg, exceedance_percent=1).total_db
    assert (clear["snr_db"] - wet["snr_db"]).to_numpy() == pytest.approx(weather_db - fixed_db)


def test_margin_and_scan_loss_come_off_the_snr():
    plain, panel = (
        epochs_of("3gpp-sc6", {"run.epoch_s": 30} | more)
        for more in ({}, {"link.margin_db": 2, "link.scan_loss_exponent": 1.5})
    )
    expected_db = 2 - 15 * np.log10(np.sin(np.radians(plain["elevation_deg"])))
    assert (plain["snr_db"] - panel["snr_db"]).to_numpy() == pytest.approx(expected_db)


def test_a_mask_and_taps_come_from_files(cli, quick_flags):
    Path("mask.csv").write_text("azimuth,elevation\n0,10\n90,10\n90,40\n270,40\n270,10\n")
    Path("taps.csv").write_text("delay_ns,power_db,k_factor_db\n0,0,80\n")
    files = "--set", "site.horizon_mask=mask.csv", "--set", "channel.taps=taps.csv"
    assert cli("simulate", *quick_flags, *files, "--policy", "fixed:1", "--out", "run").status == 0
    epochs = lp.load_run("run").epochs
    south = epochs["azimuth_deg"].between(90, 270)
    assert epochs["elevation_deg"][south].min() > 40 > 12 > epochs["elevation_deg"][~south].min()
    assert epochs.query("snr_db > 15")["frame_errors"].sum() == 0  # the one tap hardly fades
