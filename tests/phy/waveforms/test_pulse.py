import numpy as np
import pytest
from scipy.integrate import simpson

from phy.waveforms._ambiguity import AmbiguityTable
from phy.waveforms.pulse import Pulse

ROLLOFFS = [0.01, 0.3, 0.5, 1]


@pytest.mark.parametrize("beta", ROLLOFFS)
def test_amplitude_is_the_root_raised_cosine(beta):
    t = np.linspace(-7, 7, 100) + 1e-3
    top = np.sin(np.pi * t * (1 - beta)) + 4 * beta * t * np.cos(np.pi * t * (1 + beta))
    expected = top / (np.pi * t * (1 - (4 * beta * t) ** 2))
    np.testing.assert_allclose(Pulse(beta).amplitude(t), expected, atol=1e-12)
    assert Pulse(beta).amplitude(0) == pytest.approx(1 - beta + 4 * beta / np.pi)


@pytest.mark.parametrize("beta", ROLLOFFS)
def test_closed_forms_on_the_axes(beta):
    pulse, tau = Pulse(beta), np.linspace(-9, 9, 101) + 1e-3
    raised_cosine = np.sinc(tau) * np.cos(np.pi * beta * tau) / (1 - (2 * beta * tau) ** 2)
    np.testing.assert_allclose(pulse.ambiguity(tau, 0), raised_cosine, atol=1e-12)
    assert pulse.ambiguity(0, 1) == pytest.approx(beta / np.pi)
    assert abs(pulse.ambiguity(tau[:, None], [1 + beta, -2.01, 40])).max() < 1e-15


@pytest.mark.parametrize(
    ("beta", "span"), [(0.1, None), (0.3, None), (1.0, None), (0.3, 6), (1, 3)]
)
def test_ambiguity_matches_the_integral_over_time(beta, span):
    pulse, half = Pulse(beta, span), span / 2 if span else 600
    for tau, nu in [(0, 0), (0.8, 0.05), (-2.4, -0.6), (1.7, 1.05), (0.1, -1.9), (-0.3, 7.2)]:
        start, stop = max(-half, tau - half) + 1e-12, min(half, tau + half) - 1e-12
        t = np.linspace(start, stop, 30_001)
        terms = pulse.amplitude(t) * pulse.amplitude(t - tau) * np.exp(-2j * np.pi * nu * t)
        assert pulse.ambiguity(tau, nu) == pytest.approx(simpson(terms, x=t), abs=1e-8)


def test_a_truncated_pulse_has_unit_energy_and_ends():
    cut, tau = Pulse(0.3, 6), np.linspace(0, 8, 161)
    assert cut.ambiguity(0, 0) == pytest.approx(1)
    assert not cut.ambiguity([6, -6.5], 0.2).any()
    assert 0.01 < abs(cut.ambiguity(tau, 0) - Pulse(0.3).ambiguity(tau, 0)).max() < 0.02


@pytest.mark.parametrize("pulse", [*map(Pulse, ROLLOFFS), Pulse(0.3, 6)])
def test_the_table_matches_the_function_in_any_order(pulse):
    delays = np.arange(-15, 16, 3) * 0.9 - np.array([[0.0], [0.37]])
    beta = pulse.rolloff
    corners = np.array([0, beta, 1 - beta, 1, 1 + beta])
    drawn = np.random.default_rng(0).uniform(-2.2, 2.2, 20)
    doppler = np.concatenate([corners, -np.nextafter(corners, 0), drawn]).reshape(-1, 2)
    values = AmbiguityTable(pulse, delays)(doppler)
    expected = pulse.centred_ambiguity(delays, doppler[..., None])
    np.testing.assert_allclose(values[..., : delays.shape[1]], expected, rtol=0, atol=1e-13)
    table = AmbiguityTable(pulse, delays)
    np.testing.assert_array_equal([table(row[None])[0] for row in doppler[::-1]], values[::-1])
