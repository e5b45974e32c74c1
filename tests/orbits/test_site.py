import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbits import HorizonMask, OrbitError, Site
from orbits.site import parse_latitude, parse_longitude, parse_site


@pytest.mark.parametrize(
    "text",
    [
        "-33.5,-70.25",
        " (−33.5, 289.75) ",
        "-33.5 -70.25 0",
        "33.5S 70.25W",
        "33.5° s, 70.25° w, 0 m",
        "70.25W,33.5S",
        "S33.5 W70.25",
        "33.5S70.25W",
        "33.5 S, -70.25",
        "-33,5;-70,25",
        "-33,5 -70,25",
        "33°30'S 70°15'00\"W",
        "-33° 30', -70° 15'",
        "-33:30,-70:15:00",
    ],
)
def test_sites(text):
    assert parse_site(text) == Site(-33.5, -70.25)


def test_parts():
    assert parse_site("52,4,100") == Site(52, 4, 100)
    assert parse_site("52.0N 4.4E -2.5m") == Site(52, 4.4, -2.5)
    assert (parse_latitude("-0°30'"), parse_longitude("355,600")) == (-0.5, -4.4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("151.2,-33.9", "swapped"),
        ("52", "not a site"),
        ("52,4 10", "not a site"),
        ("52,0,4,4", "not a site"),
        ("52.0,400", "longitude is 400"),
        ("-52N,4E", "minus sign and a letter"),
        ("52N,4N", "not a longitude"),
        ("52°75',4", "not a latitude"),
        ("nan,4", "not a latitude"),
        ("52,4,1km", "in metres"),
        ("52,4,1e6", "altitude in metres is 1000000"),
    ],
)
def test_bad_sites(text, message):
    with pytest.raises(OrbitError, match=message):
        parse_site(text)


@given(st.integers(-18_000_000, 0))
def test_a_longitude_has_one_spelling(steps):
    west, east = Site(-0.0, steps / 1e5), Site(0, (steps + 36_000_000) / 1e5)
    assert repr(west) == repr(east)
    assert west.longitude_deg == steps / 1e5


@given(st.text("0123456789.,;: -+NSEWm°'\"", max_size=20))
def test_any_text_gives_a_site_or_our_error(text):
    try:
        assert -180 <= parse_site(text).longitude_deg < 180
    except OrbitError as error:
        assert str(error).endswith(".")


def test_a_mask_is_interpolated_round_the_circle():
    mask = HorizonMask(((10, 20), (-10, 10), (180, 0)))
    assert mask.elevation_deg([0, 360, 95, 355, -365]).tolist() == [15, 15, 10, 12.5, 12.5]


@given(
    st.lists(st.tuples(st.floats(0, 360), st.floats(0, 90)), min_size=1, max_size=8),
    st.floats(0, 360),
    st.floats(0, 180),
)
def test_a_masks_extremes_bound_it(points, azimuth_deg, spread_deg):
    mask = HorizonMask(points)
    [low], [high] = mask.extremes_deg(np.array([azimuth_deg]), np.array([spread_deg]))
    skyline = mask.elevation_deg(azimuth_deg + spread_deg * np.linspace(-1, 1, 999))
    assert low - 1e-9 <= skyline.min() <= skyline.max() <= high + 1e-9


@pytest.mark.parametrize("points", [(), ((0, 91),), ((400, 5),), ((0, np.nan),), ((1, 2, 3),)])
def test_bad_masks(points):
    with pytest.raises(OrbitError, match="horizon mask"):
        HorizonMask(points)
