"""Every large-scale loss but shadowing. A new one is a function, and an entry in LOSSES."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phy.arrays import Flags, Floats
from phy.channel import budget, ntn
from phy.channel.surroundings import Surroundings
from phy.channel.weather import attenuation


class WeatherError(ValueError):
    """The weather model cannot serve this link."""


@dataclass(frozen=True)
class Weather:
    exceedance_percent: float
    dish_diameter_m: float
    dish_efficiency: float


@dataclass(frozen=True, kw_only=True)
class Budget:
    lossless_snr_db: float
    carrier_ghz: float
    margin_db: float
    scan_loss_exponent: float
    zenith_gas_db: float
    scintillation_db: float | str  # or "tr38811"
    weather: Weather | None  # in place of those two


@dataclass(frozen=True)
class Slant:
    """The path from a site to the satellite, at each of some instants."""

    surroundings: Surroundings
    place: tuple[float, float, float]  # latitude and longitude in degrees, and altitude in metres
    elevation_deg: Floats
    range_km: Floats
    los: Flags


def _atmosphere_db(link: Budget, slant: Slant) -> Floats:
    if link.weather is None:
        gas_db = budget.gas_loss_db(slant.elevation_deg, link.zenith_gas_db)
        if isinstance(link.scintillation_db, str):
            return gas_db + ntn.scintillation_loss_db(slant.elevation_deg)
        return gas_db + link.scintillation_db
    latitude_deg, longitude_deg, altitude_m = slant.place
    try:
        return attenuation(
            latitude_deg,
            longitude_deg,
            link.carrier_ghz,
            slant.elevation_deg,
            exceedance_percent=link.weather.exceedance_percent,
            altitude_m=altitude_m or None,  # 0 is what a site with no altitude has
            dish_diameter_m=link.weather.dish_diameter_m,
            dish_efficiency=link.weather.dish_efficiency,
        ).total_db
    except ValueError as error:
        raise WeatherError(str(error)) from None


LOSSES: dict[str, Callable[[Budget, Slant], Floats | float]] = {
    "free_space": lambda link, slant: budget.free_space_loss_db(slant.range_km, link.carrier_ghz),
    "clutter": lambda link, slant: slant.surroundings.clutter_db(slant.elevation_deg, slant.los),
    "atmosphere": _atmosphere_db,
    "scan": lambda link, slant: budget.scan_loss_db(slant.elevation_deg, link.scan_loss_exponent),
    "margin": lambda link, slant: link.margin_db,
}


def median_loss_db(link: Budget, slant: Slant) -> Floats:
    return np.asarray(sum(loss(link, slant) for loss in LOSSES.values()))
