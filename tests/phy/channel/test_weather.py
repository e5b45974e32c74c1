import csv
import subprocess
import sys
import warnings

import numpy as np
import pytest

from phy.channel.weather import attenuation

TERMS = ("gas_db", "cloud_db", "rain_db", "scintillation_db", "total_db")
LONDON = {"latitude_deg": 51.5, "longitude_deg": -0.14, "carrier_ghz": 20, "exceedance_percent": 1}


@pytest.fixture
def itur():
    with np.errstate():
        return pytest.importorskip("itur")


def test_the_reference_table_is_met(itur, test_data):
    with (test_data / "standards" / "itur_attenuation.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 24
    for row in rows:
        path = (float(row[key]) for key in ("lat_deg", "lon_deg", "freq_ghz", "elevation_deg"))
        loss = attenuation(*path, exceedance_percent=float(row["p_percent"]))
        for term in TERMS:
            assert getattr(loss, term) == pytest.approx(float(row[term]), abs=0.002), (term, row)


@pytest.mark.parametrize(
    ("site", "percent", "dish_m"),
    [((1.35, 103.82, 28), 0.1, 0.6), ((51.5, -0.14, 50), 0.001, 2.4), ((-33.9, 18.4, 2), 5, 0.3)],
)
def test_interpolation_stays_within_a_hundredth_of_a_decibel(itur, site, percent, dish_m):
    elevation_deg = np.append(
        np.random.default_rng(0).uniform(5, 90, 200), [5, 24.99, 25, 25.01, 89.9, 89.999, 90]
    )
    with warnings.catch_warnings(action="ignore"):
        direct = itur.atmospheric_attenuation_slant_path(
            *site, elevation_deg, percent, dish_m, eta=0.65, return_contributions=True
        )
    loss = attenuation(
        *site,
        elevation_deg,
        exceedance_percent=percent,
        dish_diameter_m=dish_m,
        dish_efficiency=0.65,
    )
    for term, expected in zip(TERMS, direct, strict=True):
        assert getattr(loss, term) == pytest.approx(expected.value, abs=0.01), term


def test_a_value_depends_on_its_own_elevation_alone_and_is_held_below_5_degrees(itur):
    total_db = attenuation(elevation_deg=[[0, 3], [5, 41.3]], **LONDON).total_db
    assert total_db[0, 0] == total_db[0, 1] == total_db[1, 0]
    assert total_db[1, 1] == attenuation(elevation_deg=41.3, **LONDON).total_db


def test_a_gap_in_the_climate_maps_is_an_error_not_nan(itur):
    with pytest.raises(ValueError, match="no data at latitude -90"):
        attenuation(-90, 180, 20, 30, exceedance_percent=1)


def test_first_use_is_silent_and_leaves_numpy_as_it_was(itur):
    script = (
        "import sys, numpy; from phy.channel.weather import attenuation; before = numpy.geterr();"
        "assert 'itur' not in sys.modules;"
        "attenuation(45, 0, 20, [0, 90], exceedance_percent=1, dish_diameter_m=30);"
        "assert numpy.geterr() == before"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_without_itur_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "itur", None)
    with pytest.raises(ValueError, match=r'pip install "\.\[weather\]"'):
        attenuation(12.3, 45.6, 20, 30, exceedance_percent=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("latitude_deg", 91),
        ("longitude_deg", np.nan),
        ("carrier_ghz", 0.437),
        ("carrier_ghz", 60),
        ("exceedance_percent", 10),
        ("exceedance_percent", 0),
        ("dish_diameter_m", 0),
        ("dish_efficiency", 1.5),
        ("elevation_deg", 100),
    ],
)
def test_input_outside_the_models_range_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name} is {value}"):
        attenuation(**{**LONDON, "elevation_deg": 30, name: value})
