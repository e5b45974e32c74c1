import csv

import numpy as np
import pytest

from phy.channel import budget

EARTH_RADIUS_KM = 6371.0


def slant_range_km(altitude_km, elevation_deg):
    along = EARTH_RADIUS_KM * np.sin(np.radians(elevation_deg))
    return np.sqrt(along**2 + altitude_km**2 + 2 * altitude_km * EARTH_RADIUS_KM) - along


def test_the_papers_link_has_39_7_db_at_the_zenith():
    losses_db = (
        budget.free_space_loss_db(780.0, 28.0)
        + budget.gas_loss_db(90.0, 0.22)
        + budget.clutter_loss_db(90.0, 28.0, 5.0, 2.0)
        + 0.13
    )
    snr_db = budget.power_budget_db(40.0, 75.0, 5.0, 32 * 15e3) - losses_db
    assert snr_db == pytest.approx(39.7, abs=0.05)


def test_every_3gpp_calibration_case_is_met_from_its_geometry(test_data):
    with (test_data / "standards" / "link_budget_calibration.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 40
    for row in rows:
        text = ("case", "direction", "terminal")
        case = {key: float(value) for key, value in row.items() if key not in text}
        range_km = slant_range_km(case["altitude_km"], case["elevation_deg"])
        density = case["eirp_dbm"] - 30 - 10 * np.log10(case["bandwidth_mhz"])
        snr_db = (
            budget.density_budget_db(density, case["g_over_t_db_per_k"])
            - budget.free_space_loss_db(range_km, case["freq_ghz"])
            - (case["atmospheric_db"] + case["shadow_margin_db"] + case["scintillation_db"])
        )
        assert snr_db == pytest.approx(case["cnr_db"], abs=0.15), row


def test_free_space_loss_is_friis():
    range_km = np.array([500.0, 2000.0, 36000.0])
    friis_db = 20 * np.log10(4 * np.pi * range_km * 1e3 * 12e9 / 299_792_458)
    assert budget.free_space_loss_db(range_km, 12.0) == pytest.approx(friis_db, abs=0.005)


def test_both_budgets_agree_on_one_link():
    # 10 W into 30 dBi over 10 MHz is 30 dBW/MHz; the receiver has 20 dBi and a 3 dB noise figure.
    g_over_t = 20 - 3 - 10 * np.log10(290)
    assert budget.density_budget_db(30.0, g_over_t) == pytest.approx(
        budget.power_budget_db(40.0, 50.0, 3.0, 10e6), abs=0.03
    )


def test_gas_doubles_at_30_degrees_and_is_held_below_5():
    loss_db = budget.gas_loss_db([90, 30, 5, 2, 0, -1], 0.22)
    assert loss_db == pytest.approx([0.22, 0.44] + [2.524] * 4, abs=1e-3)


def test_clutter_grows_by_20_db_toward_the_horizon():
    assert budget.clutter_loss_db([90, 30, 0], 10.0, 15.0, 5.0) == pytest.approx([20, 30, 40])


def test_a_flat_panel_has_half_its_aperture_at_60_degrees_of_scan():
    assert budget.scan_loss_db([90, 30], 1.0) == pytest.approx([0, 3.0103], abs=1e-4)
    assert budget.scan_loss_db([5, 0], 1.5) == pytest.approx([15.896] * 2, abs=1e-3)
    assert not budget.scan_loss_db([0, 45], 0.0).any()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (budget.free_space_loss_db, ([780, 0], 28), "range_km is 0"),
        (budget.free_space_loss_db, (780, -1), "carrier_ghz is -1"),
        (budget.gas_loss_db, ([10, 91], 0.2), "elevation_deg is 91"),
        (budget.clutter_loss_db, (np.nan, 28, 5, 2), "elevation_deg is nan"),
        (budget.scan_loss_db, (30, -1), "exponent is -1"),
        (budget.noise_power_dbm, (0, 5), "bandwidth_hz is 0"),
    ],
)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
