import numpy as np
import pytest

from phy.metrics.baselines import dvbs2_bit_per_symbol, shannon_bit_per_hz


def test_shannon_at_known_points():
    snr_db = [-np.inf, 0, 10 * np.log10(3), 10 * np.log10(1023)]
    assert shannon_bit_per_hz(snr_db) == pytest.approx([0, 1, 2, 10])


@pytest.mark.parametrize(
    ("snr_db", "efficiency"),
    [
        (-2.36, 0),
        (-2.35, 0.490243),
        (1.5, 0.988858),
        (6.3, 1.779991),  # 8PSK 3/5, though QPSK 8/9 was reached later
        (11.0, 2.966728),  # 16APSK 3/4, though 8PSK 9/10 was reached later
        (40.0, 4.453027),
    ],
)
def test_dvbs2_takes_the_best_modcod_reached(snr_db, efficiency):
    assert dvbs2_bit_per_symbol(snr_db) == efficiency


def test_dvbs2_never_falls_and_stays_under_shannon():
    snr_db = np.arange(-5, 20, 0.01)
    rate = dvbs2_bit_per_symbol(snr_db)
    assert (np.diff(rate) >= 0).all()
    assert (rate < shannon_bit_per_hz(snr_db)).all()


@pytest.mark.parametrize("baseline", [shannon_bit_per_hz, dvbs2_bit_per_symbol])
def test_nan_is_refused(baseline):
    with pytest.raises(ValueError, match="NaN"):
        baseline([3, np.nan])
