import numpy as np
import pytest

import leo_pass as lp
from phy.channel import budget


@pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")
def test_the_papers_link_has_39_7_db_at_the_zenith(quick):
    paper = quick({"link.tx_power_dbm": 40, "waveform.subcarriers": 32})
    assert lp.budget(paper, 90)["snr_db"][0] == pytest.approx(39.7, abs=0.05)


def test_free_space_loss_is_friis():
    range_km = np.array([500.0, 2000.0, 36000.0])
    friis_db = 20 * np.log10(4 * np.pi * range_km * 1e3 * 12e9 / 299_792_458)
    assert budget.free_space_loss_db(range_km, 12.0) == pytest.approx(friis_db, abs=0.005)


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
    ],
)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
