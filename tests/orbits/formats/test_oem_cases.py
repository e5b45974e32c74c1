"""Ephemerides in the shapes that operators send, against the numbers that the files hold."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from skyfield.api import load
from skyfield.framelib import itrs
from skyfield.positionlib import Geocentric
from skyfield.sgp4lib import TEME
from skyfield.units import Distance, Velocity

from orbits import OrbitError
from orbits.formats import oem, oem_syntax
from orbits.formats.reader import parse_elements
from orbits.selection import select_satellites

NEW_YEAR_S = datetime(2017, 1, 1, tzinfo=UTC).timestamp()  # just after a leap second


def read(text):
    catalogue = parse_elements(text.encode(), "f")
    return catalogue.satellites[0].sets[0], catalogue.warnings


def parts(text):
    """The lines down to META_STOP, and each state's words."""
    head, _, body = text.partition("META_STOP\n")
    return head + "META_STOP\n", [line.split() for line in body.splitlines()]


def joined(head, rows):
    return head + "".join(" ".join(row) + "\n" for row in rows)


def posix_s(stamp):
    return datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp()


@pytest.mark.parametrize("pattern", ["2025-123A", "2025-123-A", "25123a", "2025-123*"])
def test_a_designator_with_two_dashes_names_its_satellite(cases, pattern):
    satellites = parse_elements((cases / "dashed_id.oem").read_bytes(), "f").satellites
    assert [each.name for each in select_satellites(satellites, [pattern])] == ["LAB"]


def test_a_designator_with_two_dashes_pairs_with_a_tle(cases, quick):
    import leo_pass as lp

    keys = {"orbit.tle": cases / "dashed_id.oem", "doppler.terminal_tle": cases / "lab.tle"}
    keys |= {"orbit.hours": 2, "site.latitude_deg": 50, "site.longitude_deg": 100}
    paired, alone = (
        lp.simulate(quick(keys | more), "fixed:1.0").epochs["residual_doppler_hz"]
        for more in ({}, {"doppler.terminal_tle": "none"})
    )
    # The ephemeris was written from those elements, so the terminal loses nothing by them.
    assert paired.to_numpy() == pytest.approx(alone.to_numpy(), abs=5)


@pytest.mark.parametrize("frame", ["TDR", "GRC"])
def test_the_standards_rotating_frames_are_earth_fixed(cases, frame):
    text = (cases / "earth_fixed.oem").read_text().replace("TDR", frame)
    table, warnings = read(text)
    stamp, *state = parts(text)[1][50]
    time = load.timescale(builtin=True).from_datetime(datetime.fromtimestamp(posix_s(stamp), UTC))
    position, velocity = np.array(state, float).reshape(2, 3)
    seen = Geocentric.from_time_and_frame_vectors(
        time, itrs, Distance(km=position), Velocity(km_per_s=velocity)
    )
    found = table.at(np.array([posix_s(stamp)]))[:, 0]
    assert not warnings
    assert found[:3] == pytest.approx(seen.frame_xyz(TEME).km, abs=1e-3)
    assert found[3:] == pytest.approx(seen.frame_xyz_and_velocity(TEME)[1].km_per_s, abs=1e-5)


def test_a_state_in_a_leap_second_leaves_a_gap_and_the_rest_in_place(cases):
    text = (cases / "leap_second.oem").read_text()
    table, warnings = read(text)
    assert not warnings
    assert np.subtract(table.spans_s, NEW_YEAR_S).tolist() == [[-1800, -60], [59, 1739]]
    rows = [row for row in parts(text)[1] if ":60." not in row[0]]
    found = table.at(np.array([posix_s(row[0]) for row in rows]))
    assert found.transpose() == pytest.approx(np.array([row[1:] for row in rows], float), abs=1e-9)
    assert read(oem.format_ephemerides([table])) == (table, ())


@pytest.mark.parametrize("step_s", [0.25, 1, 30])
@pytest.mark.parametrize(("system", "ahead_s"), [("UTC", 0), ("TAI", 36), ("GPS", 17)])
def test_a_leap_second_is_passed_at_any_step_in_any_time_system(system, ahead_s, step_s):
    def state(elapsed_s):  # a circular orbit; the leap second starts at 0
        cos, sin = np.cos(1.0787e-3 * elapsed_s), np.sin(1.0787e-3 * elapsed_s)
        return [7000 * cos, 7000 * sin, 0, -7.5509 * sin, 7.5509 * cos, 0]

    def stamp(elapsed_s):
        if system == "UTC" and 0 <= elapsed_s < 1:
            return f"2016-12-31T23:59:{60 + elapsed_s:.2f}"
        shown_s = elapsed_s + ahead_s - (system == "UTC" and elapsed_s >= 1)
        return (datetime(2017, 1, 1) + timedelta(seconds=shown_s)).isoformat()

    head = "CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = EARTH\nREF_FRAME = TEME\n"
    rows = [[stamp(t), *map(str, state(t))] for t in np.arange(-90.0, 91, step_s).tolist()]
    table, warnings = read(joined(f"{head}TIME_SYSTEM = {system}\nMETA_STOP\n", rows))
    found = table.at(NEW_YEAR_S + np.array([-45.0, 45.0]))
    assert not warnings and len(table.spans_s) == (2 if step_s > 1 else 1)
    assert found.transpose() == pytest.approx(np.array([state(-45), state(46)]), abs=1e-3)


def test_states_that_stop_before_the_declared_end_warn(cases):
    (warning,) = read((cases / "cut_short.oem").read_text())[1]
    assert "STOP_TIME is 2024-03-01T03:19:00, but the states end at 2024-03-01T01:39:00" in warning


@pytest.mark.parametrize(
    ("kept", "stop", "named"),
    [
        (slice(-1), "03:19:00", ["STOP_TIME"]),
        (slice(5, None), "03:19:00", ["START_TIME"]),
        (slice(None), "03:19:59", []),  # less than a step
        (slice(None, None, -1), "03:19:00", []),
        (slice(None), "unknown", []),
    ],
)
def test_a_whole_step_missing_at_either_end_warns(cases, kept, stop, named):
    head, rows = parts((cases / "earth_fixed.oem").read_text())
    warnings = read(joined(head.replace("03:19:00", stop), rows[kept]))[1]
    assert [each.split()[-1].rstrip(".") for each in warnings] == named


def test_padding_outside_the_useable_span_is_neither_used_nor_checked(cases):
    head, rows = parts((cases / "padded.oem").read_text())
    table, warnings = read(joined(head, rows))
    assert not warnings and table.spans_s == ((posix_s(rows[3][0]), posix_s(rows[-1][0])),)
    zeros = [[row[0], *"000000"] for row in rows]
    head = head.replace("META_STOP", f"USEABLE_STOP_TIME = {rows[-3][0]}\nMETA_STOP")
    assert read(joined(head, zeros[:3] + rows[3:-2] + zeros[-2:])) == read(joined(head, rows))
    # A state that the useable span is interpolated from still counts.
    assert "does not follow" in read(joined(head.replace("00:03:00", "00:02:30"), rows))[1][0]


@pytest.mark.parametrize(
    ("start", "piece", "count"),
    [
        ("CCSDS_OEM_VERS = 2.0\n", "2026-01-01T00:00:00 1 2 3 4 5 6\n", 500_001),
        ("CCSDS_OEM_VERS = 2.0\n", "META_START\nMETA_STOP\n", 20_001),
        ("<oem>", "<stateVector></stateVector>", 500_001),
    ],
    ids=["states", "segments", "xml"],
)
def test_an_ephemeris_past_the_limit_is_refused_unparsed(start, piece, count, monkeypatch):
    monkeypatch.delattr(oem_syntax, "kvn_segments")
    monkeypatch.delattr(oem_syntax, "xml_segments")
    with pytest.raises(OrbitError, match="limit of 500,000 states in 20,000 segments"):
        read(start + piece * count)
