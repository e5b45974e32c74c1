import numpy as np
import pytest

from phy.channel.shadowing import gauss_markov
from phy.draws import root_key

KEY, INDEX = root_key("test"), np.arange(1_700_000_000, 1_700_200_000)


@pytest.mark.parametrize(("step_s", "correlation_s"), [(1, 5), (0.1, 0.05), (2, 30), (1, 0)])
def test_the_process_has_unit_variance_and_exponential_correlation(step_s, correlation_s):
    x = gauss_markov(KEY, INDEX, step_s, correlation_s)
    assert (x.mean(), x.var()) == pytest.approx((0, 1), abs=0.04)
    for lag in (1, 3, 20):
        expected = np.exp(-lag * step_s / correlation_s) if correlation_s else 0
        assert np.corrcoef(x[lag:], x[:-lag])[0, 1] == pytest.approx(expected, abs=0.03)


def test_a_sample_within_a_step_belongs_to_the_same_process():
    x, within = gauss_markov(KEY, INDEX, 1, 2), gauss_markov(KEY, INDEX, 1, 2, later_s=0.3)
    assert within.var() == pytest.approx(1, abs=0.02)
    assert np.mean(x * within) == pytest.approx(np.exp(-0.3 / 2), abs=0.02)
    assert np.mean(x[1:] * within[:-1]) == pytest.approx(np.exp(-0.7 / 2), abs=0.02)


def test_a_sample_does_not_depend_on_the_window():
    whole, part = (gauss_markov(KEY, index, 1, 5) for index in (INDEX[:999], INDEX[700:710]))
    assert np.array_equal(whole[700:710], part)
