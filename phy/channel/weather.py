"""Gas, cloud, rain and scintillation on a slant path: ITU-R P.618-13, through the itur package."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy.channel.budget import HOLD_ELEVATION_DEG, checked_elevation_deg, checked_positive

MEDIAN_PERCENT, _REFERENCE_PERCENT = 50.0, 0.01
_MAPPED_PERCENT = 1, 2, 3, 5, 10, 20, 30, 50  # under 1%, P.618 holds gas and cloud

# itur takes half a millisecond for each elevation, so a site is computed once, on this grid. It is
# dense where losses change fast: near the horizon, and near the zenith, where rain goes as the root
# of cos(elevation). The rain model steps at 25° in the tropics, so there is a node on each side.
_GRID_DEG = np.unique(
    np.concatenate(
        [
            np.geomspace(HOLD_ELEVATION_DEG, 90, 240),
            90 - np.linspace(0, 1, 60) ** 4 * 30,
            [25, 25 + 1e-9],
        ]
    )
)


@dataclass(frozen=True)
class Attenuation:
    """Losses in dB, each shaped like the elevations.

    They do not simply add: total = gas + √((rain + cloud)² + scintillation²).
    """

    gas_db: NDArray[np.float64]
    cloud_db: NDArray[np.float64]
    rain_db: NDArray[np.float64]
    scintillation_db: NDArray[np.float64]

    @property
    def total_db(self) -> NDArray[np.float64]:
        return self.gas_db + np.hypot(self.rain_db + self.cloud_db, self.scintillation_db)

    @property
    def added_scintillation_db(self) -> NDArray[np.float64]:
        """What scintillation adds to the total, beyond rain and cloud."""
        rain_and_cloud_db = self.rain_db + self.cloud_db
        return np.asarray(np.hypot(rain_and_cloud_db, self.scintillation_db) - rain_and_cloud_db)


def attenuation(
    latitude_deg: float,
    longitude_deg: float,
    carrier_ghz: float,
    elevation_deg: ArrayLike,
    exceedance_percent: float,
    altitude_m: float | None = None,
    polarisation_deg: float = 45.0,
    dish_diameter_m: float = 0.6,
    dish_efficiency: float = 0.5,
) -> Attenuation:
    """The losses that are exceeded for `exceedance_percent` of an average year, held below 5°.

    Each value is the yearly statistic of a link that stays at that elevation. Polarisation is the
    tilt from the horizontal, or 45° for circular. The climate comes from the ITU's maps, which itur
    ships, and so does the height if `altitude_m` is None. Height thins the gas and shortens the
    path through rain. The method's cloud and scintillation do not depend on it.
    Scintillation is the troposphere's alone: the ionosphere's, which matters below about 6 GHz,
    is not in P.618's method.
    """
    for name, value, low, high in (
        ("latitude_deg", latitude_deg, -90, 90),
        ("longitude_deg", longitude_deg, -180, 360),
        ("carrier_ghz", carrier_ghz, 1, 55),
        ("exceedance_percent", exceedance_percent, 0.001, 5),
        ("dish_efficiency", dish_efficiency, 0.01, 1),
    ):
        if not low <= value <= high:
            raise ValueError(
                f"{name} is {value:g}; the ITU-R P.618 weather model needs {low:g} to {high:g}."
            )
    checked_positive("dish_diameter_m", dish_diameter_m)
    clamped_deg = np.maximum(checked_elevation_deg(elevation_deg), HOLD_ELEVATION_DEG)
    curves_db = _site_curves_db(
        latitude_deg,
        longitude_deg,
        altitude_m,
        carrier_ghz,
        exceedance_percent,
        polarisation_deg,
        dish_diameter_m,
        dish_efficiency,
    )
    # Every term is close to a constant over sin(elevation), so the product is nearly straight.
    sine, grid_sine = np.sin(np.radians(clamped_deg)), np.sin(np.radians(_GRID_DEG))
    return Attenuation(
        *(np.interp(clamped_deg, _GRID_DEG, db * grid_sine) / sine for db in curves_db)
    )


def time_varying_attenuation(
    latitude_deg: float,
    longitude_deg: float,
    carrier_ghz: float,
    elevation_deg: NDArray[np.float64],
    percent: NDArray[np.float64],
    altitude_m: float | None = None,
    *terminal: float,
) -> Attenuation:
    """`attenuation` with a percentage for each elevation, held within 0.001 and 50.

    P.618's rain ends at 5%. From there it falls to nothing, at the site's chance of rain or at 6%.
    """
    site = latitude_deg, longitude_deg, carrier_ghz
    reference = attenuation(*site, elevation_deg, _REFERENCE_PERCENT, altitude_m, *terminal)
    raining_percent, *zenith_db = _climate(*site, altitude_m)
    clamped_deg = np.maximum(elevation_deg, HOLD_ELEVATION_DEG)
    percent = np.clip(percent, 0.001, MEDIAN_PERCENT)
    sine = np.sin(np.radians(clamped_deg))
    gas_db, cloud_db = (
        np.interp(np.log(percent), np.log(_MAPPED_PERCENT), db) / sine for db in zenith_db
    )
    # Scale the rain from 0.01% to each percentage: section 2.2.1.1, step 10.
    p = np.minimum(percent, 5)
    tropical = 0.005 * (36 - abs(latitude_deg))
    beta = (tropical + (1.8 - 4.25 * sine) * (clamped_deg <= 25)) * (tropical > 0) * (p < 1)
    slope = 0.655 + 0.033 * np.log(p) - 0.045 * np.log(reference.rain_db) - beta * (1 - p) * sine
    rain_taper = np.interp(percent, [5, max(raining_percent, 6)], [1, 0])
    rain_db = rain_taper * reference.rain_db * (p / _REFERENCE_PERCENT) ** -slope
    # Scale the scintillation likewise: section 2.4.1, step 8.
    factor, reference_factor = (
        np.polyval([-0.061, 0.072, -1.71, 3], np.log10(each))
        for each in (percent, _REFERENCE_PERCENT)
    )
    scintillation_db = reference.scintillation_db * factor / reference_factor
    return Attenuation(gas_db, cloud_db, rain_db, scintillation_db)


@lru_cache(maxsize=1024)
def _climate(
    latitude_deg: float, longitude_deg: float, carrier_ghz: float, altitude_m: float | None
) -> tuple[float, list[float], list[float]]:
    """The percentage of time with rain, and the zenith's gas and cloud at each mapped one."""
    height_km = None if altitude_m is None else altitude_m / 1e3
    options = {"include_rain": False, "include_scintillation": False, "return_contributions": True}
    with _itur() as itur:
        rows = [
            itur.atmospheric_attenuation_slant_path(
                latitude_deg, longitude_deg, carrier_ghz, 90, p, 1, hs=height_km, **options
            )
            for p in _MAPPED_PERCENT
        ]
        raining = itur.models.itu837.rainfall_probability(latitude_deg, longitude_deg)
    gas_db, cloud_db = ([float(row[k].value) for row in rows] for k in (0, 1))
    return float(raining.value), gas_db, cloud_db


@lru_cache(maxsize=1024)
def ground_height_m(latitude_deg: float, longitude_deg: float) -> float:
    """The height above sea level in the map of ITU-R P.1511."""
    with _itur() as itur:
        return 1e3 * float(itur.topographic_altitude(latitude_deg, longitude_deg).value)


@contextmanager
def _itur() -> Iterator[Any]:
    # itur warns that 90° is outside 5° to 90°, takes roots that it then discards, and changes
    # NumPy's error settings when imported. Its inputs and its results are checked here instead.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            import itur
        except ImportError as error:
            raise ValueError(
                "The weather model needs the itur package. Install it from a checkout of "
                'leo-pass with: pip install ".[weather]"'
            ) from error
        yield itur


@lru_cache(maxsize=1024)
def _site_curves_db(
    latitude_deg: float,
    longitude_deg: float,
    altitude_m: float | None,
    carrier_ghz: float,
    exceedance_percent: float,
    polarisation_deg: float,
    dish_diameter_m: float,
    dish_efficiency: float,
) -> NDArray[np.float64]:
    """Gas, cloud, rain and scintillation on the grid, shaped [4, grid]."""
    with _itur() as itur:
        # Temperature, humidity and pressure are left to the maps: given all three, itur 0.4.0
        # scales the scintillation wrongly.
        *terms, _ = itur.atmospheric_attenuation_slant_path(
            latitude_deg,
            longitude_deg,
            carrier_ghz,
            _GRID_DEG,
            exceedance_percent,
            dish_diameter_m,
            hs=None if altitude_m is None else altitude_m / 1e3,
            eta=dish_efficiency,
            tau=polarisation_deg,
            return_contributions=True,
        )
    curves_db = np.array([term.value for term in terms], dtype=np.float64)
    if not np.isfinite(curves_db).all():
        raise ValueError(
            f"The ITU-R climate maps in itur have no data at latitude {latitude_deg:g}°, longitude "
            f"{longitude_deg:g}°. Move the site away from the pole, or use fixed losses."
        )
    return curves_db
