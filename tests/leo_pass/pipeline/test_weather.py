"""Weather that moves, polarisation and sky noise, against itur called directly."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import leo_pass as lp
from phy.channel import rain
from phy.channel.shadowing import gauss_markov
from phy.channel.weather import time_varying_attenuation
from phy.draws import root_key

with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
    itur = pytest.importorskip("itur")
pytestmark = pytest.mark.filterwarnings("ignore")

SITE = {"site.latitude_deg": 1.35, "site.longitude_deg": 103.8, "link.carrier_ghz": 20}
CLEAR = {"channel.profile": "awgn", "run.frames_per_epoch": 1, "link.system_temperature_k": 200}


def by_itur(elevation_deg, percent, site=(1.35, 103.8), **more):
    parts = itur.atmospheric_attenuation_slant_path(
        *site, 20, elevation_deg, percent, 0.6, return_contributions=True, **more
    )
    return [each.value for each in parts]


def severity(index, step_s, name="a"):
    return rain.severity(
        lambda part, tau_s: gauss_markov(root_key(name, part), index, step_s, tau_s)
    )


@pytest.mark.parametrize("site", [(1.35, 103.8), (51.5, -0.14)])
def test_each_instant_has_p618s_losses_for_its_percentage_and_elevation(site):
    elevation_deg = np.array([7.0, 24, 26, 60, 88])
    for percent in (0.001, 0.04, 0.7, 2.5, 5, 27, 50):
        found = time_varying_attenuation(*site, 20, elevation_deg, np.full(5, percent))
        gas, cloud, wet, scintillation, _ = by_itur(elevation_deg, percent, site)
        assert found.rain_db == pytest.approx(wet * (percent <= 5), rel=2e-3)
        assert found.gas_db + found.cloud_db == pytest.approx(gas + cloud, rel=2e-3)
        assert found.scintillation_db == pytest.approx(scintillation, rel=2e-3)


def test_the_process_changes_as_p1853s_two_filters_do():
    noise, theirs = np.random.default_rng(0).normal(size=400_000), 0.0
    for rate_hz, gain in ((9.0186e-4, 0.3746), (5.0990e-5, 0.7738)):
        rho = np.exp(-rate_hz * 100)
        theirs += gain * lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise)
    ours = severity(np.arange(200_000), 100.0)
    for lag in (1, 10, 100, 1000):
        assert np.std(ours[lag:] - ours[:-lag]) == pytest.approx(
            np.std(theirs[lag:] - theirs[:-lag]), rel=0.05
        )
    assert np.std(np.diff(ours)) == pytest.approx(10 * rain.FADE_CHANGE_PER_ROOT_S, rel=0.03)


def test_a_century_of_it_exceeds_p618s_rain_as_often_as_p618_says():
    percent = rain.exceedance_percent(severity(np.arange(400_000), 8000.0))
    rain_db = time_varying_attenuation(
        1.35, 103.8, 20, np.full(len(percent), 40.0), percent
    ).rain_db
    for share in (3, 1, 0.1):
        assert 100 * np.mean(rain_db > by_itur(40, share)[2]) == pytest.approx(share, rel=0.12)


@pytest.mark.slow
def test_a_long_campaigns_exceedance_is_p618s(quick, scheduler, tmp_path):
    sites = [[1.35, 103.8 + k / 1e4] for k in range(12)]  # one climate, each with its own weather
    keys = {
        "orbit.tle": "sample",
        "orbit.hours": 24 * 240,
        "run.epoch_s": 600,
        "campaign.sites": sites,
    }
    scenario = quick(SITE | CLEAR | keys | {"weather.rain": "series"})
    epochs = lp.campaign(
        scenario, tmp_path / "run", ["fixed:1.0"], scheduler=scheduler
    ).epochs.query("served")
    grid_deg = np.array([*np.linspace(10, 25, 16), *np.linspace(25.001, 90, 66)])
    for share in (3, 1, 0.3):
        level_db = np.interp(epochs["elevation_deg"], grid_deg, by_itur(grid_deg, share)[2])
        found = 100 * np.mean(epochs["rain_db"] > level_db)
        print(f"{share}%: {found:.2f}% of {len(epochs)}")
        # Three standard errors, with two epochs in each independent shower.
        assert found == pytest.approx(share, abs=3 * np.sqrt(200 * share / len(epochs)))


def test_an_event_starts_at_its_depth_and_then_wanders(quick):
    keys = {"weather.rain": "event", "weather.exceedance_percent": 0.2, "run.epoch_s": 30}
    rise_s = lp.find_passes(quick(SITE))["rise_utc"][0].timestamp()
    late_s = -math.ceil(rise_s) % 30  # so that the first epoch is the event's first second
    keys["orbit.start"] = pd.Timestamp("2026-01-01", tz="UTC") + pd.Timedelta(seconds=late_s)
    epochs = lp.simulate(quick(SITE | CLEAR | keys), "fixed:1.0", repeats=120).epochs
    first, last = (epochs[epochs["epoch"] == k] for k in (0, epochs["epoch"].max()))
    assert first["rain_db"].to_numpy() == pytest.approx(
        by_itur(first["elevation_deg"].iloc[0], 0.2)[2], rel=2e-3
    )
    # P.1853's two filters keep 0.866 of the process over 600 s.
    for score in (-1, 0, 1):
        percent = 100 * norm.sf(0.866 * norm.isf(0.002) + score * np.sqrt(1 - 0.866**2))
        level_db = by_itur(last["elevation_deg"].iloc[0], percent)[2]
        assert np.mean(last["rain_db"] < level_db) == pytest.approx(norm.cdf(score), abs=0.1)


@pytest.mark.slow
def test_the_weather_is_the_sites_in_a_pass_and_a_campaign_alike(quick, scheduler, tmp_path):
    sky = {"orbit.tle": "sample", "orbit.hours": 3, "orbit.passes": "all", "weather.rain": "series"}
    scenario = quick(SITE | CLEAR | sky | {"controller.feedback_delay_s": 10})
    alone = lp.simulate(scenario, "fixed:1.0").epochs
    served = lp.campaign(scenario, tmp_path / "run", ["fixed:1.0"], scheduler=scheduler)
    both = alone.merge(served.epochs, on=["norad_id", "time_utc"])
    assert len(both) > 50 and both["snr_db_x"].to_numpy() == pytest.approx(both["snr_db_y"])
    late = alone.groupby("pass_id")["snr_db"].shift().dropna()
    assert alone["snr_estimate_db"][late.index].to_numpy() == pytest.approx(late)
    assert "Link budget" in served.report_html()


def test_polarisation_and_sky_noise(quick):
    keys = SITE | CLEAR | {"weather.exceedance_percent": 0.5}
    grid = {"weather.polarisation_deg": [0, 90], "link.direction": ["downlink", "uplink"]}
    for row in lp.budget(quick(keys), 35, vary=grid).to_dict("records"):
        gas, cloud, wet, _, total = by_itur(35, 0.5, tau=row["weather.polarisation_deg"])
        clear_k, wet_k = (275 - 272.3 * 10 ** (-db / 10) for db in (gas, gas + cloud + wet))
        noise_db = 10 * np.log10((200 + wet_k - clear_k) / 200) * (row["direction"] == "downlink")
        assert (row["rain_loss_db"], row["sky_noise_loss_db"]) == pytest.approx(
            (wet, noise_db), abs=0.01
        )
        parts = pd.Series(row)[[f"{k}_loss_db" for k in ("gas", "cloud", "rain", "scintillation")]]
        assert parts.sum() == pytest.approx(total, abs=0.01)


def test_a_bare_g_over_t_is_said_to_leave_the_sky_noise_in_doubt(quick):
    keys = {"link.eirp_dbw": 20, "link.g_over_t_db_per_k": 9, "link.tx_power_dbm": 40}
    run = lp.simulate(quick(keys | {"weather.exceedance_percent": 1}), "fixed:1.0")
    assert any("link.system_temperature_k" in each for each in run.warnings)
    with pytest.raises(lp.InputError, match="exceedance_percent"):
        quick({"weather.rain": "event"})


def test_predictive_follows_rain_that_no_budget_foresees(quick):
    keys = {"weather.rain": "event", "weather.exceedance_percent": 1, "link.tx_power_dbm": 8}
    keys |= {
        "controller.modes": ["bpsk", "qpsk", "16qam", "64qam"],
        "controller.thresholds_db": "none",
    }
    keys |= {"run.epoch_s": 2, "run.engine": "table", "run.frames_per_epoch": 500}
    keys |= {"controller.snr_error_db": 2, "controller.feedback_delay_s": 4}
    run = lp.compare(quick(SITE | CLEAR | keys), ["goodput", "predictive", "oracle"], repeats=4)
    plain, filtered, best = run.totals["delivered_bits"]
    assert best - filtered < (best - plain) / 2


@pytest.mark.parametrize("rain", ["series", "event"])
def test_the_weather_at_an_instant_does_not_depend_on_the_epoch(quick, rain):
    keys = {"weather.rain": rain, "weather.exceedance_percent": 0.3}
    vary = {"run.epoch_s": [0.5, 1, 2, 5, 10]}
    epochs = lp.simulate(quick(SITE | CLEAR | keys), "fixed:1.0", vary=vary).epochs
    shared = epochs.pivot_table(["rain_db", "snr_db"], "time_utc", "run.epoch_s").dropna()
    assert len(shared) > 50
    assert shared["snr_db"].to_numpy() == pytest.approx(shared["snr_db"][[1] * 5], abs=1e-4)
    if rain == "event":  # as release 0.2 gave it with epochs of a second
        assert shared["rain_db"][10].iloc[[0, 30]].tolist() == pytest.approx([35.008003, 19.046362])


def test_varying_the_epoch_warns_that_shadowing_is_drawn_again(quick):
    def warned(changes):
        run = lp.simulate(quick(changes), "fixed:1.0", vary={"run.epoch_s": [10, 20]})
        return any("its own shadowing" in each for each in run.warnings)

    assert warned({}) and not warned({"channel.shadowing": False})
