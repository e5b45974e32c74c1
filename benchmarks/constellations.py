"""The pass search over a catalogue, and campaigns at ten times the days and the sites."""

import os
import tempfile
import time
from itertools import product
from operator import attrgetter
from pathlib import Path

from skyfield.api import load, wgs84
from skyfield.iokit import parse_tle_file

import orbits
from benchmarks.timing import Cost, cost_of
from orbits.formats.omm import format_elements
from orbits.times import parse_time

_EPOCH_S = parse_time("2026-01-01").timestamp()


def search() -> None:
    """Against Skyfield's find_events. It needs a real catalogue, which we may not ship."""
    if not (path := _catalogue("starlink.tle")):
        return
    command = "passes", "--tle", path, "--site", "52.0,4.4", "--format", "csv"
    before = [cost_of(*command) for _ in range(3)]
    timescale, site = load.timescale(builtin=True), wgs84.latlon(52.0, 4.4)
    with path.open("rb") as lines:
        satellites = list(parse_tle_file(lines, timescale))
    first = max((each.epoch for each in satellites), key=lambda t: t.tt)
    start_s = time.perf_counter()
    for satellite in satellites:
        satellite.find_events(site, first, first + 1, altitude_degrees=10)
    loop_s = time.perf_counter() - start_s
    # The median of runs on both sides of the loop, since the machine's speed drifts.
    ours = sorted(before + [cost_of(*command) for _ in range(2)], key=attrgetter("wall_s"))[2]
    print(
        f"{len(satellites):,} objects for a day: `passes` takes {ours.wall_s:.1f} s in "
        f"{ours.peak_mb:.0f} MB, and a loop over find_events {loop_s:.0f} s: "
        f"{loop_s / ours.wall_s:.1f} times as long"
    )


def site_days() -> None:
    """What one more site costs for a day, in a crowded sky and a sparse one."""
    each_s = []
    for name in ("iridium-NEXT.tle", "starlink.tle"):
        if not (path := _catalogue(name)):
            return
        _, few, many = (_campaign(name, path, sites, 1) for sites in (1, 1, 11))
        each_s.append((many.cpu_s - few.cpu_s) / 10)
        print(f"A site-day takes {each_s[-1]:.1f} CPU s")
    print(f"With Starlink it costs {each_s[1] / each_s[0]:.1f} times as much")


def campaigns() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = write_polar(Path(folder))
        cost_of("campaign", "--tle", path, "--hours", 1, "--out", Path(folder, "calibrates"))
        for sites, days in ((1, 1), (1, 2), (1, 20), (2, 1), (20, 1)):
            _campaign("66 polar", path, sites, days)


def write_polar(folder: Path) -> Path:
    """A polar constellation like Iridium's: six planes of eleven, at 780 km."""
    sets = (
        orbits.ElementSet(
            f"POLAR {k}",
            k,
            _EPOCH_S,
            14.342,
            0.0002,
            86.4,
            31.6 * plane,
            90.0,
            (360 / 11 * (slot + plane / 2)) % 360,
        )
        for k, (plane, slot) in enumerate(product(range(6), range(11)), 1)
    )
    (path := folder / "polar.json").write_text(format_elements(sets), encoding="utf-8")
    return path


def _catalogue(name: str) -> Path | None:
    path = Path(os.environ.get("LEO_PASS_TEST_DATA", ""), "elements", name)
    if not path.exists():
        print(f"Skipped: put a catalogue at $LEO_PASS_TEST_DATA/elements/{name}")
    return path if path.exists() else None


def _campaign(name: str, elements: Path, sites: int, days: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        listed, out = Path(folder, "sites.csv"), Path(folder, "run")
        listed.write_text("lat,lon\n" + "".join(f"52,{4.4 + 15 * k}\n" for k in range(sites)))
        window = "--sites", listed, "--hours", 24 * days
        cost = cost_of("campaign", "--tle", elements, *window, "--workers", 2, "--out", out)
        size_mb = sum(path.stat().st_size for path in out.rglob("part-*")) / 1e6
    print(
        f"{name}, {sites:2} sites, {days:2} days: {cost.wall_s:5.1f} s, {cost.cpu_s:5.1f} CPU s, "
        f"peak {cost.peak_mb:.0f} MB, {size_mb:.0f} MB of epochs"
    )
    return cost
