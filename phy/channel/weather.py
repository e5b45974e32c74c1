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

# itur takes half a millisecond for each elevation, so a site is computed once, on this grid. It is
# dense where the curves bend: near the horizon, and near the zenith, where rain goes as the root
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
    total_db: NDArray[np.float64]


def attenuation(
    latitude_deg: float,
    longitude_deg: float,
    carrier_ghz: float,
    elevation_deg: ArrayLike,
    *,
    exceedance_percent: float,
    altitude_m: float | None = None,
    dish_diameter_m: float = 0.6,
    dish_efficiency: float = 0.5,
) -> Attenuation:
    """The losses that are exceeded for `exceedance_percent` of an average year, held below 5°.

    Each value is the yearly statistic of a link that stays at that elevation, with circular
    polarisation. The climate comes from the ITU's maps, which itur ships, and so does the height if
    `altitude_m` is None. Height thins the gas and shortens the path through rain. The method's
    cloud and scintillation do not depend on it.
    Scintillation is the troposphere's alone: the ionosphere's, which matters below about 6 GHz,
    is not in P.618's method. Nor is the sky noise that rain adds to a receiver.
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
    held_deg = np.maximum(checked_elevation_deg(elevation_deg), HOLD_ELEVATION_DEG)
    curves_db = _site_curves_db(
        latitude_deg,
        longitude_deg,
        altitude_m,
        carrier_ghz,
        exceedance_percent,
        dish_diameter_m,
        dish_efficiency,
    )
    # Every term is close to a constant over sin(elevation), so the product is nearly straight.
    sine, grid_sine = np.sin(np.radians(held_deg)), np.sin(np.radians(_GRID_DEG))
    gas, cloud, rain, scintillation = (
        np.interp(held_deg, _GRID_DEG, curve * grid_sine) / sine for curve in curves_db
    )
    return Attenuation(gas, cloud, rain, scintillation, gas + np.hypot(rain + cloud, scintillation))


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
            return_contributions=True,
        )
    curves_db = np.array([term.value for term in terms], dtype=np.float64)
    if not np.isfinite(curves_db).all():
        raise ValueError(
            f"The ITU-R climate maps in itur have no data at latitude {latitude_deg:g}°, longitude "
            f"{longitude_deg:g}°. Move the site away from the pole, or use fixed losses."
        )
    return curves_db
