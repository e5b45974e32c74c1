"""A sweep's points, and what is random about each frame's SNR."""

import math
from dataclasses import dataclass

import numpy as np

from leo_pass import propagation
from leo_pass.sky import site_of
from phy.arrays import Floats, Integers, Keys
from phy.draws import Purpose, child, normal, root_key, words
from phy.fading import Channel
from scenarios import InputError, Scenario

_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Point:
    """A sweep of SNR has no geometry, so its elevation and range are NaN."""

    snr_db: float
    spread_db: float  # standard deviation of the true SNR about it
    channel: Channel
    elevation_deg: float = math.nan
    range_km: float = math.nan
    tx_power_dbm: float = math.nan


def points_of(scenario: Scenario) -> list[Point]:
    """Through the link budget, shadowing is drawn afresh for each frame if it is on."""
    keys, link = scenario.sweep, scenario.link
    if keys.axis == "snr_db":
        channel = propagation.reference_channel(scenario)
        return [Point(snr_db, keys.snr_fluctuation_db, channel) for snr_db in keys.points]
    if keys.axis == "tx_power_dbm" and link.g_over_t_db_per_k is not None:
        raise InputError(
            "A budget given as EIRP density and G/T has no transmit power to sweep. Sweep the SNR, "
            "or the elevation with --vary link.eirp_density_dbw_per_mhz=A,B."
        )
    values, by_power = np.array(keys.points), keys.axis == "tx_power_dbm"
    power_dbm = values if by_power else np.full(len(values), link.tx_power_dbm)
    elevation_deg = np.full(len(values), keys.elevation_deg) if by_power else values
    range_km = slant_range_km(elevation_deg, scenario.orbit.altitude_km)
    los = np.full(len(values), propagation.usual_los(scenario))
    loss_db = propagation.median_loss_db(scenario, site_of(scenario), elevation_deg, range_km, los)
    snr_db = propagation.budget_db(scenario) + (power_dbm - link.tx_power_dbm) - loss_db
    shadow_db = propagation.shadow_sigma_db(scenario, elevation_deg, los)
    spread_db = np.hypot(shadow_db, keys.snr_fluctuation_db)
    distinct, which = propagation.channels(scenario, elevation_deg, los)
    columns = snr_db, spread_db, [distinct[k] for k in which], elevation_deg, range_km, power_dbm
    return list(map(Point, *columns))


def slant_range_km(elevation_deg: Floats, altitude_km: float) -> Floats:
    """Over the paper's spherical Earth."""
    rise_km = _EARTH_RADIUS_KM * np.sin(np.radians(elevation_deg))
    return np.sqrt(rise_km**2 + altitude_km * (altitude_km + 2 * _EARTH_RADIUS_KM)) - rise_km


def frame_keys(seed: int, frames: range | Integers) -> Keys:
    """Frame i has the same draws at every point, in every mode and in every varied scenario."""
    return child(root_key(seed, "sweep"), np.asarray(frames))


def unit_normal(keys: Keys, purpose: Purpose) -> Floats:
    return normal(words(keys, purpose, 1))[:, 0]
