"""How results are put into words, the same in the terminal, the report and a notebook."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from leo_pass.pipeline.setup import GroundStation, Setup
from phy.channel.weather import MEDIAN_PERCENT

Row = Mapping[Any, Any]

AVAILABLE = (
    "Available is the share of time in which the chosen mode meets the error target. At other "
    "times it still delivers the frames that arrive whole."
)
_POWER = {
    "symbol_energy": "equal symbol energy (a packed mode radiates 1/α more power)",
    "average_power": "equal average power",
    "saturated_power": "equal saturated power",
}


def setting(setup: Setup) -> str:
    """The assumptions that every quoted figure needs."""
    radio, propagation = setup.radio, setup.propagation
    profile = propagation.profile if propagation.default_los else propagation.nlos_profile
    taps = "your own taps" if propagation.taps else profile
    taps += f" ({propagation.environment})" if propagation.environment else ""
    if (k_db := propagation.k_factor_db) is not None and propagation.default_los:
        taps += (
            " with the environment's K factor"
            if isinstance(k_db, str)
            else f" with a K factor of {k_db:g} dB"
        )
    if road := propagation.road:
        taps = (
            f"ITU-R P.681 ({road.name}, {road.carrier_ghz:g} GHz) at "
            f"{propagation.terminal_speed_m_s:g} m/s"
        )
    return (
        f"{propagation.carrier_ghz:g} GHz, {radio.describe(taps, _POWER[radio.power.convention])}"
    )


def weather(setup: Setup, *, still: bool = False) -> str:
    """A sentence, if there is any. With no time to move in, it is `still`."""
    if (keys := setup.budget.weather) is None:
        return ""
    depth = f"what is exceeded {keys.exceedance_percent or MEDIAN_PERCENT:g}% of the year"
    moving = {"series": "a time series", "event": f"an event that starts at {depth}"}
    return f" Weather: {depth if still else moving.get(str(keys.rain), depth)}."


def target(setup: Setup) -> str:
    return f"{setup.calibration.target.quantity.upper()} {setup.calibration.target.rate:g}"


def site(station: GroundStation) -> str:
    point = station.site
    return (
        f"{abs(point.latitude_deg):g}° {'NS'[point.latitude_deg < 0]} "
        f"{abs(point.longitude_deg):g}° {'EW'[point.longitude_deg < 0]}"
        + f", {point.altitude_m:,.0f} m" * bool(point.altitude_m)
        + " (the default; --site sets it)" * station.by_default
    )


def place(setup: Setup, elements: str) -> str:
    """The sites and the orbit. `elements` describes the element file, if that is known."""
    orbit, stations = setup.orbit, setup.stations or [setup.station]
    where = f"Site: {site(stations[0])}" if len(stations) == 1 else f"Sites: {len(stations):,}"
    lowest_deg = sorted({each.min_elevation_deg for each in stations})
    where += f", above {lowest_deg[0]:g}°" + f" to {lowest_deg[-1]:g}°" * (len(lowest_deg) > 1)
    where += " and the horizon mask" * bool(setup.station.mask)
    if orbit.tle is not None:
        return f"{where}. Elements: {elements or Path(orbit.tle).name}."
    return (
        f"{where}. Elements: none; a circular orbit at {orbit.altitude_km:g} km, inclined "
        f"{orbit.inclination_deg:g}°."
    )


def without_orbit(setup: Setup, *, budget: bool = False) -> str:
    """What stands in for the site and the orbit."""
    if budget:
        where = (
            f"Weather is for {site(setup.station)}" if setup.budget.weather else "No site is used"
        )
        return (
            f"Ranges are to a height of {setup.orbit.altitude_km:g} km. "
            f"{where}.{weather(setup, still=True)}"
        )
    if setup.propagation.environment is None:
        return "No site or orbit is used."
    state = "a" if setup.propagation.default_los else "no"
    return f"No site or orbit is used: the channel is that at 30°, with {state} line of sight."


def answer(totals: pd.DataFrame) -> str:
    """Which policy delivered most, and by how much. `totals` has one row for each policy."""
    rows = totals.sort_values("delivered_bits", ascending=False, kind="stable").to_dict("records")
    if rows[0]["delivered_bits"] == 0:
        return "No data was delivered."
    real = [row for row in rows if not is_oracle(row["policy"])] or rows
    # A policy that only ties with a fixed mode has won nothing.
    top = [row for row in real if row["delivered_bits"] == real[0]["delivered_bits"]]
    best = next((row for row in top if row["policy"] == row["best_fixed"]), top[0])
    most = " most" if len(real) > 1 else ""
    amount = data(best["delivered_bits"])
    if "delivered_bits_per_day" in best:
        amount = f"{data(best['delivered_bits_per_day'])} a day at a site"
    text = (
        f"{best['policy']} delivered{most}: {amount}, a normalized "
        f"throughput of {best['normalized_throughput']:.3f} (95% interval "
        f"{best['normalized_throughput_low']:.3f} to {best['normalized_throughput_high']:.3f})."
    )
    if best["policy"] != best["best_fixed"] and not math.isnan(best["gain_over_best_fixed"]):
        text += (
            f" That is {_gain_words(best)} against {best['best_fixed']}, the run's best fixed mode."
        )
        if best["gain_over_best_fixed_low"] <= 0:
            text += " The interval includes zero."
    elif any(not row["policy"].strip().lower().startswith("fixed") for row in real) and most:
        text += " No adaptive policy beat it." if best["policy"] == best["best_fixed"] else ""
    for row in rows:
        if row not in real:
            text += f" The oracle, which is told the truth, had {row['normalized_throughput']:.3f}."
    return text


def conditions(setup: Setup, elements: str) -> str:
    """What a run assumed, and what its intervals cover."""
    repeats, tabled = setup.run_settings.repeats, setup.run_settings.engine == "table"
    engine = " Errors were drawn from the calibrated table." if tabled else ""
    scope = f"across {repeats} independent shadowing traces"
    if repeats == 1:
        scope = "and hold for this one shadowing trace"
    return (
        f"{place(setup, elements)} Setting: {setting(setup)}. Error target: "
        f"{target(setup)}.{weather(setup)}{engine} Intervals are 95%, {scope}."
    )


def pass_title(summary: pd.DataFrame) -> str:
    row = summary.iloc[0]
    clipped = ", clipped" if row.clipped else ""
    return (
        f"Pass {row.pass_id}: {row.satellite}, rising {row.rise_utc:%Y-%m-%d %H:%M:%S} UTC, "
        f"{row.duration_s:.0f} s, up to {row.max_elevation_deg:.1f}°{clipped}"
    )


def is_oracle(policy: str) -> bool:
    return policy.strip().lower() == "oracle"


def data(bits: float) -> str:
    for unit, size in (("Tbit", 1e12), ("Gbit", 1e9), ("Mbit", 1e6), ("kbit", 1e3)):
        if bits >= size:
            return f"{bits / size:.4g} {unit}"
    return f"{bits:.0f} bit"


def rate(bps: float) -> str:
    return f"{data(bps)}/s"


def throughput(row: Row) -> str:
    """Normalized, with its interval."""
    values = (row[f"normalized_throughput{end}"] for end in ("", "_low", "_high"))
    return "{:.3f} ({:.3f}, {:.3f})".format(*values)


def gain(row: Row) -> str:
    """In per cent, with its interval."""
    if row["policy"] == row["best_fixed"]:
        return "best fixed"
    if math.isnan(row["gain_over_best_fixed"]):
        return "n/a"
    return "{:+.1f} ({:+.1f}, {:+.1f})".format(*_gain_percent(row))


def ber(row: Row) -> str:
    """Where it cannot be told from zero, the upper bound."""
    if math.isnan(row["ber"]):
        return "n/a"
    return f"{row['ber']:.1e}" if row["ber_low"] else f"<{row['ber_high']:.1e}"


def availability(row: Row) -> str:
    """In per cent. Runs of release 0.1 have none."""
    return f"{100 * row['availability']:.1f}" if "availability" in row else "n/a"


def _gain_words(row: Row) -> str:
    return "{:+.1f}% ({:+.1f}% to {:+.1f}%)".format(*_gain_percent(row))


def _gain_percent(row: Row) -> list[float]:
    return [100 * row[f"gain_over_best_fixed{end}"] for end in ("", "_low", "_high")]
