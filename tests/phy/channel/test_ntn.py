import itertools

import numpy as np
import pytest

from phy.channel import ntn


def test_figures_of_the_report():
    assert ntn.los_probability("dense_urban", [10, 90]).tolist() == [0.282, 0.981]
    assert ntn.los_probability("rural", 30) == ntn.los_probability("suburban", 30) == 0.919
    assert ntn.shadow_sigma_db("rural", "S", 30, [True, False]).tolist() == [1.14, 8.78]
    assert ntn.clutter_loss_db("urban", "Ka", 30, [True, False]).tolist() == [0, 37.5]
    spread_s = ntn.delay_spread_s("rural", "Ka", [30, 50], [True, False])
    assert np.log10(spread_s) == pytest.approx([-8.59, -7.99])
    assert [ntn.correlation_distance_m("rural", los) for los in (True, False)] == [37, 120]


def test_the_nearest_row_is_taken_without_interpolation():
    loss_db = ntn.scintillation_loss_db([-1, 0, 14.9, 15, 24.9, 25, 34, 90])
    assert loss_db.tolist() == [1.08, 1.08, 1.08, 0.48, 0.48, 0.3, 0.3, 0.12]


@pytest.mark.parametrize(
    ("environment", "band"), [*itertools.product(ntn.ENVIRONMENTS, ["S", "Ka"])]
)
def test_every_table_is_whole_and_plausible(environment, band):
    elevation_deg, los = np.arange(91), np.array([[True], [False]])
    assert (np.diff(ntn.los_probability(environment, elevation_deg)) >= 0).all()
    clear, blocked = ntn.shadow_sigma_db(environment, band, elevation_deg, los)
    assert (clear < blocked).all()
    clear, blocked = ntn.clutter_loss_db(environment, band, elevation_deg, los)
    assert (clear == 0).all() and (blocked > 16).all()
    spread_s = ntn.delay_spread_s(environment, band, elevation_deg, los)
    assert ((spread_s > 1e-10) & (spread_s < 2e-7)).all()


@pytest.mark.parametrize(
    ("name", "taps", "first_k_db"),
    [*zip(ntn.TDL_PROFILES, [3, 4, 2, 3], [-np.inf, -np.inf, 10.224, 11.707], strict=True)],
)
def test_a_profile_has_unit_power_and_the_asked_delay_spread(name, taps, first_k_db):
    channel = ntn.tdl_channel(name, 100e-9)
    assert sum(channel.powers) == pytest.approx(1)
    assert channel.k_factors == pytest.approx([10 ** (first_k_db / 10)] + [0] * (taps - 1))
    rms_s = np.sqrt(np.cov(channel.delays_s, aweights=channel.powers, ddof=0))
    assert rms_s == pytest.approx(100e-9, rel=1e-3)


def test_bands_divide_at_6_ghz():
    assert [ntn.band_of(ghz) for ghz in (0.437, 2, 5.9, 6, 28)] == ["S", "S", "S", "Ka", "Ka"]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (ntn.los_probability, ("city", 30), "no environment 'city'. Choose from dense_urban"),
        (ntn.delay_spread_s, ("city", "S", 30, True), "no environment"),
        (ntn.correlation_distance_m, ("city", True), "no environment"),
        (ntn.shadow_sigma_db, ("urban", "Ku", 30, True), "no band 'Ku'"),
        (ntn.scintillation_loss_db, (np.nan,), "elevation_deg is nan"),
        (ntn.tdl_channel, ("TDL-A", 1e-8), "no profile 'TDL-A'"),
        (ntn.tdl_channel, ("NTN-TDL-A", -1), "delay_spread_s is -1"),
        (ntn.band_of, (0,), "carrier_ghz is 0"),
    ],
)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
