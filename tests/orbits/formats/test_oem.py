"""Ephemerides that Skyfield writes from a set must give that set's geometry."""

import pickle
from datetime import UTC, datetime

import ephem
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skyfield import framelib
from skyfield.api import EarthSatellite, load
from skyfield.sgp4lib import TEME

from orbits import HorizonMask, OrbitError, Site, find_passes, read_elements, timeline
from orbits.formats import oem
from orbits.formats.reader import parse_elements

SCALE = load.timescale(builtin=True)
SITE = Site(48, 11, 500)
START_S = datetime(2026, 3, 12, 12, tzinfo=UTC).timestamp()
FRAMES = {
    "GCRF": framelib.ICRS,
    "EME2000": type("J2000", (), {"rotation_at": lambda t: framelib.ICRS_to_J2000}),
    "TEME": TEME,
    "TOD": framelib.true_equator_and_equinox_of_date,
    "MOD": type("MOD", (), {"rotation_at": lambda t: np.einsum("jin,jkn->ikn", t.N, t.M)}),
    "ITRF2014": framelib.itrs,
}


def read(text):
    return parse_elements(text if isinstance(text, bytes) else text.encode(), "f")


def table_in(text):
    catalogue = read(text)
    assert catalogue.warnings == ()
    [satellite] = catalogue.satellites
    return satellite.sets[0]


@pytest.fixture(scope="module")
def truth(cases):
    return read_elements(cases / "clean.tle").satellites[0].sets[0]


@pytest.fixture(scope="module")
def write(cases):
    """A segment with states at so many seconds after START_S."""
    satellite = EarthSatellite(*(cases / "clean.tle").read_text().splitlines()[1:], ts=SCALE)

    def segment(after_s, frame="TEME", ahead_s=0.0, form="%Y-%m-%dT%H:%M:%S.%f", **keys):
        after_s = np.asarray(after_s, float)
        seen = satellite.at(SCALE.utc(2026, 3, 12, 12, 0, after_s))
        position, velocity = seen.frame_xyz_and_velocity(FRAMES[frame])
        keys = {"OBJECT_NAME": "T", "CENTER_NAME": "EARTH", "TIME_SYSTEM": "UTC"} | keys
        lines = ["CCSDS_OEM_VERS = 2.0", "META_START", f"REF_FRAME = {frame}"]
        lines += [*(f"{key} = {value}" for key, value in keys.items()), "META_STOP"]
        for t, state in zip(after_s, np.vstack([position.km, velocity.km_per_s]).T, strict=True):
            stamp = datetime.fromtimestamp(START_S + t + ahead_s, UTC).strftime(form)
            lines.append(" ".join([stamp, *(f"{value:.7f}" for value in state)]))
        return "\n".join(lines) + "\n"

    return segment


@pytest.fixture(scope="module")
def text(write):
    return write(range(0, 1201, 120))


def errors(table, truth, last_s):
    """The worst in range (m) and in its rate (m/s)."""
    time_s = START_S + np.linspace(0, last_s, 401)
    ours, theirs = timeline(table, SITE, time_s), timeline(truth, SITE, time_s)
    return (
        1e3 * abs(ours.range_km - theirs.range_km).max(),
        1e3 * abs(ours.range_rate_km_s - theirs.range_rate_km_s).max(),
    )


@pytest.mark.parametrize("frame", FRAMES)
def test_every_frame_gives_the_same_geometry(frame, write, truth):
    range_m, rate_m_s = errors(table_in(write(range(0, 6001, 120), frame)), truth, 6000)
    assert range_m < 0.6 and rate_m_s < 0.01


@pytest.mark.parametrize(
    ("system", "ahead_s"), [("TAI", 37), ("GPS", 18), ("TT", 69.184), ("TDB", 69.18553)]
)
def test_every_time_system_gives_the_same_geometry(system, ahead_s, write, truth):
    table = table_in(write(range(0, 1201, 120), ahead_s=ahead_s, TIME_SYSTEM=system))
    assert errors(table, truth, 1200)[0] < 1


@given(st.lists(st.sampled_from([0.5, 2, 30, 60, 240, 600]), min_size=1, max_size=12))
@settings(max_examples=25)
def test_any_steps_keep_doppler_and_are_written_back_exactly(write, truth, steps_s):
    table = table_in(write(np.cumsum([0, *steps_s]), "GCRF"))
    range_m, rate_m_s = errors(table, truth, sum(steps_s))
    assert range_m < 30 and rate_m_s < 0.1
    assert table_in(oem.format_ephemerides([table])) == table == pickle.loads(pickle.dumps(table))


def test_passes_agree_with_ephem(cases):
    satellites = read_elements(cases / "ephemeris.oem").satellites
    found = find_passes(satellites, SITE, *satellites[0].sets[0].spans_s[0]).passes
    body = ephem.readtle(*(cases / "clean.tle").read_text().splitlines())
    place = ephem.Observer()
    place.lat, place.lon, place.elevation, place.pressure = "48", "11", 500, 0
    assert len(found) == 4
    for each in found:
        for time_s in (each.rise_s, each.set_s):
            place.date = datetime.fromtimestamp(time_s, UTC).replace(tzinfo=None)
            body.compute(place)
            rate_m_s = 1e3 * timeline(each.elements, SITE, time_s).range_rate_km_s
            assert np.degrees(body.alt) == pytest.approx(10, abs=0.02)  # a fifth of a second
            assert rate_m_s == pytest.approx(body.range_velocity, abs=1)


@pytest.mark.parametrize("mask", [None, HorizonMask(((0, 5), (90, 25), (200, 12)))])
def test_passes_cut_by_the_files_own_ends_are_found(mask, write, truth, cases):
    after_s = range(4800, 10501, 60)  # from within one pass to within the next
    window = START_S + after_s[0], START_S + after_s[-1]
    ours, theirs = (
        [(p.rise_s, p.set_s, p.clipped) for p in find_passes(s, SITE, *window, mask=mask).passes]
        for s in (read(write(after_s)).satellites, read_elements(cases / "clean.tle").satellites)
    )
    assert len(ours) == 2
    assert ours == [pytest.approx(each, abs=0.005, rel=0) for each in theirs]


def as_xml(text):
    lines = text.splitlines()
    keys = "".join("<{0}>{1}</{0}>".format(*line.split(" = ")) for line in lines[2:6])
    tags = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    rows = (zip(tags, line.split(), strict=True) for line in lines[7:])
    states = ("".join(f"<{tag}>{value}</{tag}>" for tag, value in row) for row in rows)
    data = "".join(f"<stateVector>{each}</stateVector>\n" for each in states)
    data += "<covarianceMatrix><EPOCH>2026-03-12T12:00:00</EPOCH><CX_X>1</CX_X></covarianceMatrix>"
    body = f"<segment><metadata>{keys}</metadata><data>{data}</data></segment>"
    return f'<?xml version="1.0"?>\n<oem id="CCSDS_OEM_VERS"><header/><body>{body}</body></oem>'


def each_state(change):
    return lambda t: "\n".join(change(x) if x[:4] == "2026" else x for x in t.splitlines())


COVARIANCE = "COVARIANCE_START\nEPOCH = 2026-03-12T12:00:00\n1e-4\n2e-4 3e-4\nCOVARIANCE_STOP\n"


@pytest.mark.parametrize(
    "change",
    [
        as_xml,
        lambda t: t.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda t: t.replace("META_STOP", "COMMENT a = b\nMETA_STOP\nCOMMENT 1 2") + COVARIANCE,
        lambda t: t.replace("2026-03-12", "2026-071").replace(".000000 ", "Z "),
        lambda t: t.replace("2026-03-12T", "12 Mar 2026 "),
        lambda t: t.replace("EARTH", "Earth").replace(" = ", "\t=\t"),
        lambda t: t + t,
        lambda t: "\n".join(t.splitlines()[:7] + t.splitlines()[:6:-1]),
        each_state(lambda line: f"  {line} 0.001 0.002 -0.003"),
        each_state(lambda line: line.replace(" ", "\t") + "D+00"),
    ],
)
def test_other_ways_to_write_it_read_alike(change, text):
    assert table_in(change(text)) == table_in(text)


def test_segments_join_where_they_touch_overlap_or_run_on(write, truth):
    useable = {"USEABLE_START_TIME": "2026-071T12:39:30", "USEABLE_STOP_TIME": "2026-071T12:50:30"}
    parts = [range(600, 1201, 60), range(0, 601, 60), range(1260, 2401, 60), range(1410, 1600, 45)]
    table = table_in("".join(map(write, parts)) + write(range(2100, 3301, 60), **useable))
    assert table.spans_s == ((START_S, START_S + 3030),)
    assert errors(table, truth, 3030)[1] < 0.01
    assert table_in(oem.format_ephemerides([table])) == table


def test_a_manoeuvre_between_segments_is_not_smoothed_over(write, truth):
    later = write(range(600, 1201, 120)).splitlines()
    stamp, *state = later[7].split()
    kicked = np.array(state, float) + np.array([0, 0, 0, 0.05, 0, 0])
    moved = kicked + np.r_[kicked[3:], -398600.8 * kicked[:3] / np.linalg.norm(kicked[:3]) ** 3]
    rows = [(stamp, kicked), (stamp.replace(":00.", ":01."), moved)]
    burn = later[:7] + [" ".join([t, *map(str, each)]) for t, each in rows]
    table = table_in(write(range(0, 601, 120)) + "\n".join(burn))
    assert errors(table, truth, 599.99)[1] < 0.01
    assert table.at(np.array([START_S + 600]))[3, 0] == pytest.approx(kicked[3], abs=1e-9)


@pytest.mark.parametrize("parts", [[[0, 60, 120], [400, 460]], [[0, 60, 120, 4000, 4060]]])
def test_times_outside_the_file_or_in_a_gap_are_refused(parts, write):
    satellites = read("".join(map(write, parts))).satellites
    with pytest.raises(OrbitError, match="12:00:00Z to 2026-03-12T12:02:00Z between its gaps"):
        find_passes(satellites, SITE, START_S, START_S + 460)
    with pytest.raises(OrbitError, match="is asked for"):
        timeline(satellites[0].sets[0], SITE, START_S - 61)


def test_objects_are_told_apart_and_one_name_in_two_places_is_refused(write):
    one, other = write([0, 60], OBJECT_ID="2026-001A"), write([900, 960], ahead_s=-900)
    found = read(one + other.replace("NAME = T", "NAME = U\nOBJECT_ID = 25544")).satellites
    assert [(s.name, s.norad_id, s.sets[0].designator) for s in found] == [
        ("T", 0, "2026-001A"),
        ("U", 25544, ""),
    ]
    with pytest.raises(OrbitError, match="overlaps another of the same object"):
        read(write([0, 60]) + other)


def scaled(line, factor=1000):
    return " ".join([line.split()[0], *(str(float(x) * factor) for x in line.split()[1:])])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.replace("TEME", "RTN"), "line 2: REF_FRAME is 'RTN'"),
        (lambda t: t.replace("UTC", "MET"), "TIME_SYSTEM is 'MET'"),
        (lambda t: t.replace("EARTH", "MARS"), "CENTER_NAME is 'MARS'"),
        (lambda t: t.replace("REF_FRAME", "FRAME"), "no REF_FRAME"),
        (lambda t: t.replace("TEME", "TOD\nREF_FRAME_EPOCH = 2000-001"), "REF_FRAME_EPOCH"),
        (lambda t: t.replace("TEME", "ITRF"), "do not move under gravity"),
        (lambda t: t.replace("META_STOP", ""), "line 2: META_START has no META_STOP"),
        (lambda t: t.replace("12:04:00", "12:01:00"), "line 10: The time is out of order"),
        (lambda t: t.replace("12:04:00", "12:04:01"), "lines 9 and 10: The second state"),
        (lambda t: t[:-30], "line 18: .* is not a state"),
        (lambda t: t[: t.index("2026")], "no usable states"),
        (lambda t: t[:21], "no segment"),
        (lambda t: as_xml(t)[:-200], "XML is cut"),
        (lambda t: "\n".join(t.splitlines()[:8] + t.splitlines()[-1:]), "close enough"),
        (each_state(scaled), "line 8: .*units are km"),
        (each_state(lambda line: line[:27] + "nan " * 6), "line 8: .*not in orbit"),
    ],
)
def test_a_bad_ephemeris_is_explained(change, message, text):
    with pytest.raises(OrbitError, match=message):
        read(change(text))


def test_too_many_states_are_refused(text, monkeypatch):
    monkeypatch.setattr(oem, "MAX_STATES", 10)
    with pytest.raises(OrbitError, match="limit of 10 states"):
        read(text)


@given(st.booleans(), st.floats(0, 1), st.integers(0, 4), st.text("019.-e \n<=", max_size=3))
@settings(max_examples=300)
def test_a_mangled_ephemeris_gives_no_wrong_doppler_in_silence(text, xml, where, cut, scrap):
    whole = as_xml(text) if xml else text
    at = int(where * len(whole))
    try:
        catalogue = read(whole[:at] + scrap + whole[at + cut :])
    except OrbitError as error:
        assert str(error).isprintable()
        return
    table, time_s = catalogue.satellites[0].sets[0], START_S + np.arange(120.0, 1081, 20)
    off_km_s = (table.at(time_s) - table_in(text).at(time_s))[3:]
    assert catalogue.warnings or abs(off_km_s).max() < 3e-3
