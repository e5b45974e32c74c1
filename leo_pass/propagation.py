"""What a scenario's link and channel keys mean at a given elevation: losses, shadowing and taps."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.constants import speed_of_light

from orbits import Site
from phy import budget, ntn
from phy.arrays import Flags, Floats, Integers
from phy.fading import PROFILES, Channel
from phy.weather import attenuation
from scenarios import InputError, Scenario

REFERENCE_ELEVATION_DEG = 30.0  # TR 38.821's
_USUAL_DELAY_SPREAD_S = 100e-9
# Error tables round a median delay spread to this share of 1/bandwidth, so that rows can share one.
# That is only for a channel with a steady path. Without one, the least spread fills the deep fades.
_TABLE_SPREAD_STEP = 0.01


def budget_db(scenario: Scenario) -> float:
    """The SNR before any loss."""
    link, waveform = scenario.link, scenario.waveform
    if link.eirp_density_dbw_per_mhz is not None and link.g_over_t_db_per_k is not None:
        return budget.density_budget_db(link.eirp_density_dbw_per_mhz, link.g_over_t_db_per_k)
    bandwidth_hz = waveform.subcarriers * waveform.subcarrier_spacing_khz * 1e3
    return budget.power_budget_db(
        link.tx_power_dbm, link.antenna_gain_db, link.noise_figure_db, bandwidth_hz
    )


def median_loss_db(
    scenario: Scenario, site: Site, elevation_deg: Floats, range_km: Floats, los: Flags
) -> Floats:
    """Every loss but shadowing."""
    link = scenario.link
    return (
        budget.free_space_loss_db(range_km, link.carrier_ghz)
        + _clutter_db(scenario, elevation_deg, los)
        + _atmosphere_db(scenario, site, elevation_deg)
        + budget.scan_loss_db(elevation_deg, link.scan_loss_exponent)
        + link.margin_db
    )


def shadow_sigma_db(scenario: Scenario, elevation_deg: Floats, los: Flags) -> Floats:
    channel = scenario.channel
    if channel.shadowing and channel.environment:
        return ntn.shadow_sigma_db(channel.environment, band(scenario), elevation_deg, los)
    shadowed = channel.shadowing and channel.profile in PROFILES
    return np.full(len(los), PROFILES[channel.profile].shadow_sigma_db if shadowed else 0.0, float)


def shadow_correlation_s(scenario: Scenario, los: bool) -> float:
    """Within an environment, the terminal's own motion decorrelates shadowing too."""
    channel = scenario.channel
    if channel.environment is None:
        return channel.shadow_correlation_s
    crossings_hz = channel.terminal_speed_m_s / ntn.correlation_distance_m(channel.environment, los)
    return channel.shadow_correlation_s / (1 + channel.shadow_correlation_s * crossings_hz)


def usual_los(scenario: Scenario) -> bool:
    """The state where none is drawn."""
    return scenario.channel.line_of_sight != "never"


def channels(
    scenario: Scenario, elevation_deg: Floats, los: Flags, *, for_tables: bool = False
) -> tuple[list[Channel], Integers]:
    """The distinct small-scale channels, and which of them holds at each elevation."""
    keys, waveform = scenario.channel, scenario.waveform
    if keys.delay_spread_ns is not None:
        spread_s = np.full(len(los), keys.delay_spread_ns * 1e-9)
    elif keys.environment is None:
        spread_s = np.full(len(los), _USUAL_DELAY_SPREAD_S)
    else:
        spread_s = ntn.delay_spread_s(keys.environment, band(scenario), elevation_deg, los)
        if for_tables:
            step_s = _TABLE_SPREAD_STEP / (
                waveform.subcarriers * waveform.subcarrier_spacing_khz * 1e3
            )
            steady = np.where(
                los, *(_has_steady_path(n) for n in (keys.profile, keys.nlos_profile))
            )
            spread_s = np.where(steady, np.round(spread_s / step_s) * step_s, spread_s)
    # One complex number for each (spread, state) pair makes finding the distinct ones quick.
    cases, which = np.unique(spread_s + 1j * los, return_inverse=True)
    found = [_channel(scenario, float(case.real), bool(case.imag)) for case in cases]
    distinct = list(dict.fromkeys(found))
    return distinct, np.array([distinct.index(channel) for channel in found])[which]


def reference_channel(scenario: Scenario, *, for_tables: bool = True) -> Channel:
    """The channel where there is no elevation: in `calibrate`, and in a sweep of SNR."""
    at = np.array([REFERENCE_ELEVATION_DEG]), np.array([usual_los(scenario)])
    return channels(scenario, *at, for_tables=for_tables)[0][0]


def los_chance(scenario: Scenario, elevation_deg: Floats) -> Floats | None:
    """The chance of a line of sight, or None if the state is not random."""
    channel = scenario.channel
    if channel.environment is None or channel.line_of_sight != "random":
        return None
    return ntn.los_probability(channel.environment, elevation_deg)


def _channel(scenario: Scenario, spread_s: float, los: bool) -> Channel:
    keys = scenario.channel
    name = keys.profile if los else keys.nlos_profile
    if keys.taps and (los or not usual_los(scenario)):
        channel = Channel.from_db(
            [tap.delay_ns * 1e-9 for tap in keys.taps],
            [tap.power_db for tap in keys.taps],
            [-np.inf if tap.k_factor_db is None else tap.k_factor_db for tap in keys.taps],
        )
    else:
        channel = PROFILES[name].channel if name in PROFILES else ntn.tdl_channel(name, spread_s)
    return replace(channel, max_doppler_hz=_terminal_doppler_hz(scenario))


@cache
def _has_steady_path(profile: str) -> bool:
    return profile in PROFILES or any(ntn.tdl_channel(profile, 0.0).k_factors)


def _terminal_doppler_hz(scenario: Scenario) -> float:
    return scenario.channel.terminal_speed_m_s / speed_of_light * scenario.link.carrier_ghz * 1e9


def band(scenario: Scenario) -> str:
    return ntn.band_of(scenario.link.carrier_ghz)


def _clutter_db(scenario: Scenario, elevation_deg: Floats, los: Flags) -> Floats:
    channel = scenario.channel
    if channel.environment:
        return ntn.clutter_loss_db(channel.environment, band(scenario), elevation_deg, los)
    terms_db = PROFILES[channel.profile].clutter_db if channel.profile in PROFILES else None
    if terms_db is None:
        return np.zeros(len(los))
    return budget.clutter_loss_db(elevation_deg, scenario.link.carrier_ghz, *terms_db)


def _atmosphere_db(scenario: Scenario, site: Site, elevation_deg: Floats) -> Floats:
    link, weather = scenario.link, scenario.weather
    if weather.exceedance_percent is None:
        gas_db = budget.gas_loss_db(elevation_deg, link.zenith_gas_db)
        if isinstance(link.scintillation_db, str):
            return gas_db + ntn.scintillation_loss_db(elevation_deg)
        return gas_db + link.scintillation_db
    try:
        return attenuation(
            site.latitude_deg,
            site.longitude_deg,
            link.carrier_ghz,
            elevation_deg,
            exceedance_percent=weather.exceedance_percent,
            altitude_m=site.altitude_m or None,  # 0 is what a site with no altitude has
            dish_diameter_m=weather.dish_diameter_m,
            dish_efficiency=weather.dish_efficiency,
        ).total_db
    except ValueError as error:
        raise InputError(f"weather.exceedance_percent is set: {error}") from None
