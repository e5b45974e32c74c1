import numpy as np
import pytest
from scipy import special, stats

from phy import draws
from phy.channel.fading import PROFILES, Channel, draw_gains, draw_paths
from phy.draws import Purpose, child, root_key, words
from phy.kernels.draws import white_noise

KEYS = child(root_key("draws"), np.arange(50_000))
SIGNIFICANCE = 1e-4


def test_the_generator_is_splitmix64():
    # The first outputs of the reference generator for the seed 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert child(np.array(1234567, np.uint64), [0, 1, 2]).tolist() == expected


def test_labels_and_indices_give_distinct_keys():
    labels = [(1, 23), (12, 3), (123,), (23, 1)]
    assert len({int(root_key(*each)) for each in labels}) == len(labels)
    assert len(np.unique(child(KEYS[:300, None], np.arange(-150, 150)))) == 300 * 300


def test_distributions():
    drawn = words(KEYS[:500], Purpose.NOISE, 200).ravel()
    z = draws.complex_normal(drawn)
    for values, law in [
        (draws.uniform(drawn), stats.uniform()),
        (draws.normal(drawn), stats.norm()),
        (z.imag, stats.norm(scale=np.sqrt(0.5))),
        (abs(z) ** 2, stats.expon()),
        (np.angle(z), stats.uniform(-np.pi, 2 * np.pi)),
    ]:
        assert stats.kstest(values, law.cdf).pvalue > SIGNIFICANCE


def test_the_extreme_words_give_finite_draws():
    extremes = np.array([0, 2**64 - 1], np.uint64)
    assert 0 < draws.uniform(extremes)[0] < draws.uniform(extremes)[1] < 1
    assert np.isfinite(draws.complex_normal(extremes)).all()


def test_positions_purposes_and_neighbouring_keys_are_uncorrelated():
    columns = [words(keys, purpose, 3) for purpose in Purpose for keys in (KEYS[::2], KEYS[1::2])]
    z = draws.complex_normal(np.hstack(columns))
    limit = 4.5 / np.sqrt(len(z))
    assert abs(z.conj().T @ z / len(z) - np.eye(z.shape[1])).max() < limit
    assert abs(z.T @ z / len(z)).max() < limit


def test_bits_are_fair_and_independent():
    signs = 1 - 2.0 * draws.random_bits(KEYS, 70)
    limit = 5 / np.sqrt(len(signs))
    assert abs(signs.mean(axis=0)).max() < limit
    assert abs(signs.T @ signs / len(signs) - np.eye(70)).max() < limit


def test_compiled_noise_matches_plain():
    expected = draws.complex_normal(words(KEYS[:101], Purpose.NOISE, 999))
    np.testing.assert_allclose(white_noise(KEYS[:101], 999), expected, rtol=1e-14)


@pytest.mark.parametrize("name", [name for name in PROFILES if name != "awgn"])
def test_taps_are_independent_and_rician(name):
    channel = PROFILES[name].channel
    assert sum(channel.powers) == pytest.approx(1)
    gains = draw_gains(channel, KEYS[:20_000]) / np.sqrt(channel.powers)
    for tap, k in zip(gains.T, channel.k_factors, strict=True):
        law = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
        assert stats.kstest(abs(tap), law.cdf).pvalue > SIGNIFICANCE
        assert stats.kstest(np.angle(tap) / (2 * np.pi) + 0.5, "uniform").pvalue > SIGNIFICANCE
    assert abs(gains.conj().T @ gains / len(gains) - np.eye(3)).max() < 4 / np.sqrt(len(gains))


def test_awgn_does_not_fade():
    np.testing.assert_array_equal(draw_gains(PROFILES["awgn"].channel, KEYS[:5]), np.ones((5, 1)))


def test_a_moving_terminal_has_clarkes_correlation(make_frames):
    channel = Channel((0.0, 1e-7), (0.5, 0.5), (0.0, 0.0), max_doppler_hz=800.0)
    own_hz = draw_paths(channel, make_frames(40_000, 0.0, 3000.0)).doppler_hz - 3000.0
    for lag_s in (1e-4, 5e-4, 2e-3):
        correlation = np.exp(2j * np.pi * own_hz * lag_s).mean()
        assert correlation == pytest.approx(special.j0(2 * np.pi * 800 * lag_s), abs=0.012)
    assert abs(np.corrcoef(own_hz.T)[0, 1]) < 0.02
