"""A model outside its range says so, and within it says nothing."""

import warnings

import numpy as np
import pytest

import leo_pass as lp
from phy.channel.budget import standard_zenith_gas_db

OFDM = {"controller.modes": ["qpsk@ofdm"], "controller.thresholds_db": [10]}
S_BAND = {"link.carrier_ghz": 2, "link.zenith_gas_db": 0.04}


def said(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    # The quick scenario's thresholds are arbitrary, and other tests hold both of these warnings.
    others = "no effect", "thresholds_db gives"
    return [str(w.message) for w in caught if not any(k in str(w.message) for k in others)]


@pytest.mark.parametrize(
    ("changes", "words", "mend"),
    [
        ({"link.carrier_ghz": 60}, "P.676 gives about 155 dB", {"link.zenith_gas_db": 150}),
        (
            S_BAND | {"link.scintillation_db": "tr38811"},
            "table for 20 GHz",
            {"link.scintillation_db": 2.2},
        ),
        (S_BAND, "ionosphere adds more", {"link.scintillation_db": 2.2}),
        (
            OFDM | {"channel.taps": [[0, 0], [9000, -40]]},
            "outlasts OFDM's prefix",
            {"waveform.prefix_ratio": 0.14},
        ),
        (
            {"channel.taps": [[0, 0], [50_000, -40]]},
            "half a slot late",
            {"waveform.subcarrier_spacing_khz": 5},
        ),
        ({"doppler.offset_hz": 2000}, "separable model understates", {"doppler.offset_hz": 1000}),
        (
            {
                "channel.environment": "rural",
                "channel.line_of_sight": "always",
                "link.carrier_ghz": 12,
                "link.zenith_gas_db": 0.06,
            },
            "takes the Ka-band ones",
            {"link.carrier_ghz": 18},
        ),
    ],
)
def test_a_pass_and_a_sweep_warn_and_the_mend_works(quick, changes, words, mend):
    for run in (lp.simulate, lambda scenario: lp.sweep(scenario, elevation_deg=40, frames=8)):
        assert [words in each for each in said(run, quick(changes))] == [True]
        assert not said(run, quick(changes | mend))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"site.min_elevation_deg": 0}, "Below 5°"),
        ({"run.epoch_s": 100}, "within an epoch"),
        (
            {
                "run.epoch_s": 0.02,
                "waveform.subcarrier_spacing_khz": 0.1,
                "site.min_elevation_deg": 85,
                "doppler.compensation": "ideal",
                "controller.target_ber": 0.02,
            },
            "longer than run.epoch_s",
        ),
    ],
)
def test_a_pass_warns_of_its_own_limits(quick, changes, words):
    assert [words in each for each in said(lp.simulate, quick(changes))] == [True]


def test_separable_loses_what_exact_keeps_under_doppler():
    scenario = lp.load_scenario("paper", {"doppler.offset_hz": 6000})
    with pytest.warns(lp.ResultWarning, match="understates"):
        table = lp.sweep(
            scenario, 14, modes=1.0, frames=200, vary={"waveform.model": ["separable", "exact"]}
        )
    separable, exact = table.to_dict("records")
    assert separable["normalized_throughput_high"] < exact["normalized_throughput_low"]


def test_throughput_over_shannons_limit_warns(quick):
    tight = {"channel.profile": "awgn", "waveform.rolloff": 1, "waveform.modulation": "bpsk"}
    tight |= {"waveform.subcarriers": 1, "waveform.slots": 1, "link.tx_power_dbm": -18}
    with pytest.warns(lp.ResultWarning) as caught:
        table = lp.sweep(quick(tight), 3, modes=0.5)
    assert table["normalized_throughput"][0] > np.log2(1 + 10**0.3)
    assert any("Shannon" in str(each.message) for each in caught)
    assert any("Shannon" in each for each in said(lp.simulate, quick(tight), "fixed:0.5"))
    assert not said(lp.sweep, quick(tight), 10, modes=0.5)


def test_the_table_of_gas_is_near_p676s_approximate_method():
    itu676 = pytest.importorskip("itur.models.itu676")
    for carrier_ghz in (2.2, 8.2, 19.7, 22.2, 29, 47, 60, 94):
        with warnings.catch_warnings(action="ignore"):
            found = itu676.gaseous_attenuation_slant_path(carrier_ghz, 90, 7.5, 1013.25, 288.15)
        assert standard_zenith_gas_db(carrier_ghz) == pytest.approx(found.value, rel=0.15)


def test_weather_takes_the_sites_altitude_or_says_that_it_has_none(quick):
    itur = pytest.importorskip("itur")
    wet = {"weather.exceedance_percent": 1, "channel.profile": "awgn", "link.direction": "uplink"}
    epochs = lp.simulate(quick(wet | {"site.altitude_m": 5240})).epochs
    with warnings.catch_warnings(action="ignore"):
        weather = itur.atmospheric_attenuation_slant_path(
            45, 0, 28, epochs["elevation_deg"].to_numpy(), 1, 0.6, hs=5.24
        )
    free_db = 20 * np.log10(4 * np.pi * epochs["range_km"] * 1e3 * 28e9 / 299_792_458)
    assert (epochs["path_loss_db"] - free_db).to_numpy() == pytest.approx(weather.value, abs=0.02)
    denver = {"site.latitude_deg": 39.74, "site.longitude_deg": -105}
    assert "No altitude is given" in said(lp.simulate, quick(wet | denver))[0]
