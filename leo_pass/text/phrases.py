"""How results are put into words, the same in the terminal, the report and a notebook."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios import Scenario
from scenarios.loading import variants
from scenarios.records import NamedSite

Row = Mapping[Any, Any]

AVAILABLE = (
    "Available is the share of time in which the chosen mode meets the error target. At other "
    "times it still delivers the frames that arrive whole."
)
_POWER = {
    "symbol_energy": "equal symbol energy (a packed mode radiates 1/α more power)",
    "average_power": "equal average power",
}


def setting(scenario: Scenario) -> str:
    """The assumptions that every quoted figure needs."""
    waveform, channel = scenario.waveform, scenario.channel
    profile = channel.nlos_profile if channel.line_of_sight == "never" else channel.profile
    taps = "your own taps" if channel.taps else profile
    taps += f" ({channel.environment})" if channel.environment else ""
    return (
        f"{scenario.link.carrier_ghz:g} GHz, {waveform.model} waveform model, {waveform.detector} "
        f"detector, {waveform.subcarriers}x{waveform.slots} grid, {taps}, "
        f"{_POWER[scenario.link.power]}"
    )


def target(scenario: Scenario) -> str:
    keys = scenario.controller
    return f"BER {keys.target_ber:g}" if keys.target_fer is None else f"FER {keys.target_fer:g}"


def site(scenario: Scenario) -> str:
    keys, usual = scenario.site, Scenario().site
    point = keys.latitude_deg, keys.longitude_deg, keys.altitude_m
    unset = point == (usual.latitude_deg, usual.longitude_deg, usual.altitude_m)
    return coordinates(*point) + " (the default; --site sets it)" * unset


def coordinates(latitude_deg: float, longitude_deg: float, altitude_m: float) -> str:
    return (
        f"{abs(latitude_deg):g}° {'NS'[latitude_deg < 0]} {abs(longitude_deg):g}° "
        f"{'EW'[longitude_deg < 0]}" + f", {altitude_m:,.0f} m" * bool(altitude_m)
    )


def place(scenario: Scenario, elements: str, sites: Sequence[NamedSite] = ()) -> str:
    """The site and the orbit. `elements` describes the element file, if that is known."""
    orbit, where = scenario.orbit, f"Site: {site(scenario)}"
    if len(sites) == 1:
        (only,) = sites
        where = f"Site: {coordinates(only.latitude_deg, only.longitude_deg, only.altitude_m)}"
    elif sites:
        where = f"Sites: {len(sites):,}"
    own = any(each.min_elevation_deg is not None for each in sites)
    where += f", above {'their own elevation or ' * own}{scenario.site.min_elevation_deg:g}°"
    where += " and the horizon mask" * bool(scenario.site.horizon_mask)
    if orbit.tle is not None:
        return f"{where}. Elements: {elements or Path(orbit.tle).name}."
    return (
        f"{where}. Elements: none; a circular orbit at {orbit.altitude_km:g} km, inclined "
        f"{orbit.inclination_deg:g}°."
    )


def without_orbit(scenario: Scenario, *, budget: bool = False) -> str:
    """What stands in for the site and the orbit."""
    channel = scenario.channel
    if budget:
        wet = scenario.weather.exceedance_percent is not None
        where = f"Weather is for {site(scenario)}" if wet else "No site is used"
        return f"Ranges are to a height of {scenario.orbit.altitude_km:g} km. {where}."
    if channel.environment is None:
        return "No site or orbit is used."
    state = "no" if channel.line_of_sight == "never" else "a"
    return f"No site or orbit is used: the channel is that at 30°, with {state} line of sight."


def by_variant(
    scenario: Scenario, *tables: pd.DataFrame
) -> Iterator[tuple[str, Scenario, list[pd.DataFrame]]]:
    """For each combination of varied keys: its label, its scenario and its rows of each table."""
    keys = list(scenario.run.vary)
    if not keys:
        yield "", scenario, list(tables)
        return
    groups = [table.groupby(keys, sort=False) for table in tables]
    for (_, variant), *parts in zip(variants(scenario), *groups, strict=True):
        label = ", ".join(f"{key} = {value}" for key, value in zip(keys, parts[0][0], strict=True))
        yield label, variant, [rows for _, rows in parts]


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


def conditions(scenario: Scenario, totals: pd.DataFrame, elements: str) -> str:
    """What a run assumed, and what its intervals cover."""
    repeats, tabled = scenario.run.repeats, totals["engine"].iloc[0] == "table"
    engine = " Errors were drawn from the calibrated table." if tabled else ""
    scope = f"across {repeats} independent shadowing traces"
    if repeats == 1:
        scope = "and hold for this one shadowing trace"
    sites = scenario.campaign.sites if "sites" in totals else ()
    return (
        f"{place(scenario, elements, sites)} Setting: {setting(scenario)}. Error target: "
        f"{target(scenario)}.{engine} Intervals are 95%, {scope}."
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
