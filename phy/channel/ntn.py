"""The satellite channel of 3GPP TR 38.811: line of sight, shadowing, clutter, delay spread, taps.

The report tabulates elevations from 10° to 90° in steps of 10°, and takes the nearest row without
interpolating. Here an elevation halfway between two rows takes the upper one, and one under 10°
takes the first. `los` is true where there is a line of sight, and broadcasts against the
elevations. phy/data/SOURCES.md names the tables.
"""

import math
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy.channel.budget import checked_elevation_deg, checked_positive
from phy.channel.fading import Channel
from phy.data import read_table

Band = Literal["S", "Ka"]

ENVIRONMENTS = ("dense_urban", "urban", "suburban", "rural")
TDL_PROFILES = ("NTN-TDL-A", "NTN-TDL-B", "NTN-TDL-C", "NTN-TDL-D")

_KA_FROM_GHZ = 6.0


def band_of(carrier_ghz: float) -> Band:
    """Which of the report's two sets of tables stands for a carrier: S under 6 GHz, else Ka."""
    return "S" if checked_positive("carrier_ghz", carrier_ghz) < _KA_FROM_GHZ else "Ka"


def los_probability(environment: str, elevation_deg: ArrayLike) -> NDArray[np.float64]:
    """The probability of a line of sight from the terminal to the satellite."""
    return _look_up("los_probability", "p_los", elevation_deg, scenario=_table_name(environment))


def shadow_sigma_db(
    environment: str, band: str, elevation_deg: ArrayLike, los: ArrayLike
) -> NDArray[np.float64]:
    """The standard deviation of the log-normal shadowing."""
    with_los, without_los = (
        _look_up(
            "shadow_clutter", column, elevation_deg, scenario=_table_name(environment), band=band
        )
        for column in ("sigma_sf_los_db", "sigma_sf_nlos_db")
    )
    return np.where(los, with_los, without_los)


def clutter_loss_db(
    environment: str, band: str, elevation_deg: ArrayLike, los: ArrayLike
) -> NDArray[np.float64]:
    """The loss to nearby buildings and objects, which is 0 with a line of sight."""
    scenario = _table_name(environment)
    without_los = _look_up(
        "shadow_clutter", "clutter_loss_nlos_db", elevation_deg, scenario=scenario, band=band
    )
    return np.where(los, 0.0, without_los)


def delay_spread_s(
    environment: str, band: str, elevation_deg: ArrayLike, los: ArrayLike
) -> NDArray[np.float64]:
    """The median of the log-normal RMS delay spread."""
    _check_choice("environment", environment, ENVIRONMENTS)
    where = {"scenario": environment, "band": band}
    with_los, without_los = (
        _look_up("delay_spread", "mu_log10_ds_s", elevation_deg, state=state, **where)
        for state in ("LOS", "NLOS")
    )
    return np.power(10.0, np.where(los, with_los, without_los))


def k_factor_db(environment: str, band: str, elevation_deg: ArrayLike) -> NDArray[np.float64]:
    """The median Rician K factor, where there is a line of sight."""
    _check_choice("environment", environment, ENVIRONMENTS)
    return _look_up("k_factor", "mu_k_db", elevation_deg, scenario=environment, band=band)


def correlation_distance_m(environment: str, los: bool) -> float:
    """How far a terminal moves before its shadowing's correlation falls to 1/e."""
    _check_choice("environment", environment, ENVIRONMENTS)
    rows = {row["scenario"]: row for row in read_table("shadow_correlation_distance")}
    return float(rows[environment]["los_m" if los else "nlos_m"])


def scintillation_loss_db(elevation_deg: ArrayLike) -> NDArray[np.float64]:
    """The tropospheric fade at 20 GHz that is exceeded 1% of the time. It is not for S band."""
    return _look_up("tropospheric_scintillation", "loss_db", elevation_deg)


def tdl_channel(name: str, delay_spread_s: float) -> Channel:
    """One of NTN-TDL-A to -D, its delays scaled to an RMS spread, its powers to a sum of 1.

    The report lists a line-of-sight tap as a specular row and a Rayleigh row. They make one Rician
    tap, whose K factor is the ratio of their powers.
    """
    _check_choice("profile", name, TDL_PROFILES)
    if not 0 <= delay_spread_s < math.inf:
        raise ValueError(f"delay_spread_s is {delay_spread_s:g}; it must be 0 or more.")
    taps: dict[float, dict[str, float]] = {}
    for row in read_table("ntn_tdl"):
        if row["model"] == name:
            tap = taps.setdefault(float(row["normalised_delay"]), {"los": 0.0})
            tap[row["fading"]] = 10 ** (float(row["power_db"]) / 10)
    powers = [sum(tap.values()) for tap in taps.values()]
    return Channel(
        delays_s=tuple(delay * float(delay_spread_s) for delay in taps),
        powers=tuple(power / sum(powers) for power in powers),
        k_factors=tuple(tap["los"] / tap["rayleigh"] for tap in taps.values()),
    )


def _look_up(
    table: str, column: str, elevation_deg: ArrayLike, **where: str
) -> NDArray[np.float64]:
    """Read a column of a table at the row nearest to each elevation."""
    if "band" in where:
        _check_choice("band", where["band"], ("S", "Ka"))
    tens = np.floor(checked_elevation_deg(elevation_deg) / 10 + 0.5).astype(np.intp)
    return np.asarray(_by_elevation(table, column, **where)[np.maximum(tens, 1) - 1])


@cache
def _by_elevation(table: str, column: str, **where: str) -> NDArray[np.float64]:
    """The column's values at 10°, 20°, … 90°, among the rows that match `where`."""
    rows = (row for row in read_table(table) if where.items() <= row.items())
    values = {int(row["elevation_deg"]): float(row[column]) for row in rows}
    return np.array([values[elevation] for elevation in range(10, 91, 10)])


def _table_name(environment: str) -> str:
    """The environment's name in the tables that do not tell suburban from rural."""
    _check_choice("environment", environment, ENVIRONMENTS)
    return "suburban_rural" if environment in ("suburban", "rural") else environment


def _check_choice(kind: str, name: str, choices: tuple[str, ...]) -> None:
    if name not in choices:
        raise ValueError(f"TR 38.811 has no {kind} {name!r}. Choose from {', '.join(choices)}.")
