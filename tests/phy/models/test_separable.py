"""The separable model's fast paths against its plain and dense forms, on the same draws."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phy.channel.fading import PROFILES, Channel
from phy.frames import simulate_frames, sweep_frames, transmit
from phy.link import Link
from phy.models.dense import DenseReception
from phy.models.separable.fast import FastSeparableReception, FusedFrames, solver_for
from phy.models.separable.plain import SeparableReception
from phy.modulation.constellations import MODULATIONS

STATIC = PROFILES["TDL-C"].channel
MOVING = replace(PROFILES["TDL-D"].channel, max_doppler_hz=2500.0)
MANY_TAPS = Channel.from_db(np.linspace(0, 9e-5, 24), -np.arange(24) / 2, [10] + [-np.inf] * 23)
CHANNELS = {
    "awgn": PROFILES["awgn"].channel,
    "static": STATIC,
    "moving": MOVING,
    "24 taps": MANY_TAPS,
    "24 moving taps": replace(MANY_TAPS, max_doppler_hz=900.0),
}
GRIDS = [(1, 1), (1, 9), (11, 1), (2, 2), (7, 5), (33, 3), (8, 6), (9, 14), (3, 25)]
SMALL = Link(subcarriers=9, slots=6, alpha=0.85)


def assert_counts_match_dense(link, channel, frames):
    expected = simulate_frames(link, channel, frames, dense=True)
    assert expected.any()
    np.testing.assert_array_equal(simulate_frames(link, channel, frames), expected)


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("channel", CHANNELS)
def test_counts_match_dense_in_every_channel(make_frames, modulation, channel):
    frames = make_frames(19, np.linspace(-3, 30, 19), np.linspace(-2e3, 3e3, 19))
    assert_counts_match_dense(replace(SMALL, modulation=modulation), CHANNELS[channel], frames)


@pytest.mark.parametrize(("subcarriers", "slots"), GRIDS)
@pytest.mark.parametrize(("modulation", "channel"), [("qpsk", STATIC), ("8qam", MOVING)])
def test_counts_match_dense_on_any_grid(make_frames, subcarriers, slots, modulation, channel):
    link = Link(subcarriers=subcarriers, slots=slots, alpha=0.8, modulation=modulation)
    assert_counts_match_dense(link, channel, make_frames(17, np.linspace(-10, 25, 17), 400.0))


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
@pytest.mark.parametrize("doppler_hz", [0.0, 3.0, 900.0])
def test_single_precision_counts_as_double_does_in_deep_fades(make_frames, modulation, doppler_hz):
    link = Link(alpha=0.8, modulation=modulation)
    channel = replace(PROFILES["TDL-A"].channel, max_doppler_hz=doppler_hz)
    solver = solver_for(link, channel.delays_s, doppler_hz > 0, np.complex64)[0]
    assert solver.node_count == (7 if doppler_hz else 0)
    frames = make_frames(1500, np.linspace(0, 60, 1500), 200.0)
    fused, variance = FusedFrames(link, channel, frames), frames.noise_variance[None]
    expected = fused.run(np.arange(1500), variance, np.complex128)[0]
    np.testing.assert_array_equal(fused.errors(variance), expected)


def test_counts_match_dense_on_the_default_grid(make_frames):
    link = Link(alpha=0.8, modulation="16qam")
    assert_counts_match_dense(link, STATIC, make_frames(3, np.array([10, 20, 30]), 700.0))


@pytest.mark.parametrize("span", [None, 6])
@pytest.mark.parametrize("channel", [STATIC, MOVING])
def test_counts_match_dense_at_any_residual(make_frames, span, channel):
    # The uncut spectra's corners cross at 0.3, 0.7 and 1 subcarrier, and part at 1.3.
    cfos = np.array([0, 1e-9, 0.1, -0.3, 0.5, 0.7, -1, 1.2, 1.3, -2, 7.5, 40.7])
    link = replace(SMALL, pulse_span_symbols=span, modulation="16qam")
    assert_counts_match_dense(link, channel, make_frames(12, 30.0, cfos * link.spacing_hz))


@pytest.mark.parametrize(("modulation", "snr_db"), [("qpsk", 2), ("16qam", 9), ("64qam", 14)])
def test_coded_counts_match_dense(make_frames, modulation, snr_db):
    link = replace(SMALL, subcarriers=15, modulation=modulation, code_rate=Fraction(1, 2))
    assert_counts_match_dense(link, MOVING, make_frames(12, snr_db + np.arange(12.0) - 3))


@given(
    grid=st.sampled_from(GRIDS),
    alpha=st.floats(0.5, 1),
    rolloff=st.floats(0.01, 1),
    channel=st.sampled_from(["static", "moving", "24 moving taps"]),
    gains=st.sampled_from(["none", "rough", "each"]),
    with_prior=st.booleans(),
)
def test_one_step_matches_dense(make_frames, grid, alpha, rolloff, channel, gains, with_prior):
    link = Link(subcarriers=grid[0], slots=grid[1], alpha=alpha, rolloff=rolloff)
    sent = transmit(link, CHANNELS[channel], make_frames(3, np.array([0, 15, 30]), 900.0))[1]
    rows, variance = np.array([2, 0]), np.array([0.02, 0.6])
    mean = 0.9 * sent.symbols[rows] if with_prior else None
    expected = DenseReception(link, sent).equalise(rows, mean, variance, gains)
    # Rounding grows with the condition number, which the noise floor holds under 1e11.
    tolerance = 1e-9 if alpha * (1 + rolloff) > 1.05 else 1e-3
    for model in (SeparableReception, FastSeparableReception):
        found = model(link, sent).equalise(rows, mean, variance, gains)
        for values, truth in zip(found, expected, strict=True):
            np.testing.assert_allclose(values, truth, rtol=0, atol=tolerance * abs(truth).max())


def test_static_and_moving_frames_may_share_a_batch(make_frames):
    sent = transmit(SMALL, MOVING, make_frames(4, 12.0))[1]
    sent.paths.doppler_hz[::2] = 350.0
    step = np.arange(4), 0.5 * sent.symbols, np.full(4, 0.3), "each"
    found, expected = (
        model(SMALL, sent).equalise(*step) for model in (FastSeparableReception, DenseReception)
    )
    for values, truth in zip(found, expected, strict=True):
        np.testing.assert_allclose(values, truth, rtol=0, atol=1e-10)


LINKS = [
    replace(SMALL, modulation="16qam"),
    replace(SMALL, alpha=0.6),
    replace(SMALL, code_rate=Fraction(2, 3)),
]


@pytest.mark.parametrize("link", LINKS)
def test_counts_ignore_batch_order_and_thread(make_frames, link):
    frames = make_frames(700, np.linspace(-5, 25, 700), np.linspace(-6e3, 6e3, 700))
    together = simulate_frames(link, MOVING, frames)
    assert len(set(together)) > 10
    parts = np.split(np.random.default_rng(0).permutation(700), [0, 1, 8, 25, 58, 300])
    with ThreadPoolExecutor(3) as pool:
        counts = pool.map(lambda rows: simulate_frames(link, MOVING, frames[rows]), parts)
    for rows, apart in zip(parts, counts, strict=True):
        np.testing.assert_array_equal(apart, together[rows])


@pytest.mark.parametrize("link", LINKS)
def test_a_sweep_equals_separate_runs(make_frames, link):
    frames, gains_db = make_frames(37, np.arange(37) / 8, 500.0), np.array([12.0, -50.0, 0.0])
    apart = [
        simulate_frames(link, STATIC, replace(frames, snr_db=frames.snr_db + gain_db))
        for gain_db in gains_db
    ]
    np.testing.assert_array_equal(sweep_frames(link, STATIC, frames, gains_db), apart)


def test_a_doppler_that_is_not_a_number_is_refused(make_frames):
    with pytest.raises(ValueError, match="not a finite number"):
        simulate_frames(SMALL, STATIC, make_frames(2, 10.0, np.array([0, np.nan])))
