import numpy as np
import pytest
from scipy.special import logsumexp

from phy.modulation.constellations import MODULATIONS
from phy.modulation.likelihoods import bit_llrs
from phy.waveforms.transforms import isfft, sfft

each_modulation = pytest.mark.parametrize("modulation", MODULATIONS.values(), ids=MODULATIONS)


def labels(modulation):
    digits = [list(f"{label:0{modulation.bits}b}") for label in range(2**modulation.bits)]
    return np.array(digits).astype(np.uint8)


def estimates(shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("name", [name for name in MODULATIONS if "apsk" not in name])
def test_points_have_unit_energy_and_neighbours_differ_in_one_bit(name):
    modulation = MODULATIONS[name]
    bits = labels(modulation)
    points = modulation.modulate(bits)[:, 0]
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    neighbours = np.isclose(abs(points[:, None] - points), 2 * modulation.scale)
    assert neighbours.any(axis=1).all()
    assert ((bits[:, None] != bits).sum(axis=2)[neighbours] == 1).all()


def test_64qam_follows_ts_38_211():
    bits = labels(MODULATIONS["64qam"])
    s = 1 - 2.0 * bits.T
    expected = s[0] * (4 - s[2] * (2 - s[4])) + 1j * s[1] * (4 - s[3] * (2 - s[5]))
    np.testing.assert_allclose(MODULATIONS["64qam"].modulate(bits)[:, 0], expected / np.sqrt(42))


@each_modulation
def test_decisions_pick_the_nearest_point(modulation):
    estimate = estimates((3, 200))
    nearest = abs(estimate[..., None] - modulation.points).argmin(axis=2)
    expected = labels(modulation)[nearest].reshape(3, -1)
    np.testing.assert_array_equal(modulation.decide(estimate), expected)


@each_modulation
@pytest.mark.parametrize("columns", [1, 37])
def test_llrs_sum_over_every_point(modulation, columns):
    estimate, variance = estimates((5, 37)), np.geomspace(1e-4, 1e3, 5 * columns).reshape(5, -1)
    fit = -(abs(estimate[..., None] - modulation.points) ** 2) / variance[..., None]
    by_bit = [
        logsumexp(fit[..., bit == 0], axis=2) - logsumexp(fit[..., bit == 1], axis=2)
        for bit in labels(modulation).T
    ]
    expected = np.stack(by_bit, axis=2).reshape(5, -1)
    np.testing.assert_allclose(modulation.llr(estimate, variance), expected, atol=1e-9)
    compiled = bit_llrs(modulation, estimate, variance).clip(-300, 300)
    np.testing.assert_allclose(compiled, expected.clip(-300, 300), rtol=1e-6, atol=1e-12)


@each_modulation
def test_llrs_stay_finite_with_no_noise_and_with_no_signal(modulation):
    bits = labels(modulation)
    llr = bit_llrs(modulation, modulation.modulate(bits), np.full((len(bits), 1), 1e-30))
    assert np.isfinite(llr).all()
    assert (llr * (1 - 2.0 * bits) > 300).all()
    assert abs(bit_llrs(modulation, 1e15 * estimates((1, 9)), np.full((1, 1), 1e30))).max() < 1e-9


def test_the_transforms_are_the_symplectic_pair():
    symbols = estimates((2, 15))
    over_m, over_n = (np.exp(2j * np.pi * np.outer(range(k), range(k)) / k) for k in (5, 3))
    expected = symbols @ np.kron(over_m, over_n.conj()) / np.sqrt(15)
    np.testing.assert_allclose(isfft(symbols, 3), expected, atol=1e-14)
    np.testing.assert_allclose(sfft(expected, 3), symbols, atol=1e-14)
