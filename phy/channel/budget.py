"""Formulas for the link budget's fixed losses. Each returns a positive number of dB."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy.data import read_table

# Terms in 1 / sin(elevation) diverge at the horizon, so they keep their value at this elevation.
HOLD_ELEVATION_DEG = 5.0

_CLUTTER_AT_HORIZON_DB = 20.0


def checked_elevation_deg(elevation_deg: ArrayLike) -> NDArray[np.float64]:
    """Return the elevations as an array. Raises ValueError unless all are from −90° to 90°."""
    elevation = np.asarray(elevation_deg, dtype=np.float64)
    invalid = ~(np.abs(elevation) <= 90)
    if invalid.any():
        raise ValueError(f"elevation_deg is {elevation[invalid][0]:g}; it must be from -90 to 90.")
    return elevation


def checked_positive(name: str, value: ArrayLike) -> NDArray[np.float64]:
    """Return `value` as an array. Raises ValueError unless all of it is finite and above zero."""
    array = np.asarray(value, dtype=np.float64)
    invalid = ~(np.isfinite(array) & (array > 0))
    if invalid.any():
        raise ValueError(f"{name} is {array[invalid][0]:g}; it must be a finite number above 0.")
    return array


def free_space_loss_db(range_km: ArrayLike, carrier_ghz: float) -> NDArray[np.float64]:
    """Free-space path loss, by 3GPP TR 38.811, equation 6.6-2.

    32.45 + 20·log10(f / GHz) + 20·log10(d / m)
    """
    range_m = 1e3 * checked_positive("range_km", range_km)
    return np.asarray(32.45 + 20 * _log10_ghz(carrier_ghz) + 20 * np.log10(range_m))


def gas_loss_db(elevation_deg: ArrayLike, zenith_gas_db: float) -> NDArray[np.float64]:
    """Gas absorption: the zenith's over sin(elevation). It is constant below 5°."""
    return zenith_gas_db / _clamped_sine(elevation_deg)


def standard_zenith_gas_db(carrier_ghz: float) -> float:
    """ITU-R P.676's absorption at the zenith, from sea level through its standard atmosphere."""
    rows = [(row["carrier_ghz"], row["zenith_db"]) for row in read_table("zenith_gas")]
    carriers_ghz, losses_db = np.array(rows, np.float64).T
    return math.exp(np.interp(carrier_ghz, carriers_ghz, np.log(losses_db)))


def clutter_loss_db(
    elevation_deg: ArrayLike, carrier_ghz: float, a_db: float, b_db: float
) -> NDArray[np.float64]:
    """The paper's clutter loss. `ntn.clutter_loss_db` has 3GPP's table instead.

    A + B·log10(f / GHz) + 20·(1 − sin(elevation))
    """
    sine = np.sin(np.radians(checked_elevation_deg(elevation_deg)))
    at_zenith_db = a_db + b_db * _log10_ghz(carrier_ghz)
    return np.asarray(at_zenith_db + _CLUTTER_AT_HORIZON_DB * (1 - sine))


def scan_loss_db(elevation_deg: ArrayLike, exponent: float) -> NDArray[np.float64]:
    """The gain lost by a flat panel that faces the zenith, held below 5°.

    Its power gain falls as cos^exponent of the scan angle, 90° − elevation. An exponent of 1 is
    the projected aperture alone, and 0 is an antenna that is pointed at the satellite.
    """
    if not 0 <= exponent < math.inf:
        raise ValueError(f"The scan loss exponent is {exponent:g}; it must be 0 or more.")
    return 10 * exponent * np.log10(1 / _clamped_sine(elevation_deg))


def _log10_ghz(carrier_ghz: float) -> float:
    return math.log10(checked_positive("carrier_ghz", carrier_ghz))


def _clamped_sine(elevation_deg: ArrayLike) -> NDArray[np.float64]:
    clamped_deg = np.maximum(checked_elevation_deg(elevation_deg), HOLD_ELEVATION_DEG)
    return np.sin(np.radians(clamped_deg))
