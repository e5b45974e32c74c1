"""`literal` and `exact` in banded form, against the dense form on the same draws."""

import tracemalloc
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phy.channel.fading import PROFILES
from phy.frames import detect, simulate_frames, sweep_frames, transmit
from phy.link import Link
from phy.models import MODELS
from phy.models.banded.reception import BandedReception
from phy.models.dense import DenseReception
from phy.models.truncated_pulse import TruncatedPulseReception
from phy.waveforms.pulse import Pulse

STATIC = PROFILES["TDL-C"].channel
MOVING = replace(PROFILES["TDL-D"].channel, max_doppler_hz=2500.0)
SHAPES = [(1, 1), (1, 9), (11, 1), (2, 2), (7, 5), (17, 3), (5, 18)]
LEAKY = pytest.mark.parametrize("model", ["literal", "exact"])


@LEAKY
@pytest.mark.parametrize(("subcarriers", "slots"), SHAPES)
@pytest.mark.parametrize(("modulation", "channel"), [("qpsk", STATIC), ("16qam", MOVING)])
def test_banded_counts_match_dense(make_frames, model, subcarriers, slots, modulation, channel):
    link = Link(model=model, subcarriers=subcarriers, slots=slots, alpha=0.8, modulation=modulation)
    frames = make_frames(9, np.linspace(-30, 30, 9), np.linspace(-2e3, 3e3, 9))
    counts = simulate_frames(link, channel, frames)
    assert counts.any()
    assert counts.tolist() == simulate_frames(link, channel, frames, dense=True).tolist()


@LEAKY
def test_a_residual_of_many_subcarriers_matches_dense(make_frames, model):
    link = Link(model=model, subcarriers=12, slots=5, alpha=0.9)
    cfos = np.array([0, 0.3, -0.7, 1, -1.3, 2, -3.6, 7.5, 10.9, -12.2, 12.4, 40.7, -1e3])
    frames = make_frames(len(cfos), 30.0, cfos * link.spacing_hz)
    counts = simulate_frames(link, STATIC, frames)
    assert counts.tolist() == simulate_frames(link, STATIC, frames, dense=True).tolist()
    assert counts[-2:] / link.payload_bits == pytest.approx(0.5, abs=0.15)


@given(
    model=st.sampled_from(["literal", "exact"]),
    shape=st.sampled_from(SHAPES),
    alpha=st.floats(0.75, 1),
    rolloff=st.floats(0.05, 1),
    channel=st.sampled_from([STATIC, MOVING]),
)
def test_one_banded_step_matches_dense(make_frames, model, shape, alpha, rolloff, channel):
    link = Link(model=model, subcarriers=shape[0], slots=shape[1], alpha=alpha, rolloff=rolloff)
    sent = transmit(link, channel, make_frames(3, np.array([0, 15, 30]), 900.0))[1]
    step = np.array([2, 0]), 0.9 * sent.symbols[[2, 0]], np.array([0.02, 0.6]), "each"
    found, expected = (
        each(link, sent).equalise(*step) for each in (BandedReception, DenseReception)
    )
    for values, truth in zip(found, expected, strict=True):
        np.testing.assert_allclose(values, truth, rtol=0, atol=1e-6 * abs(truth).max())


@pytest.mark.parametrize("alpha", [1.0, 0.9, 0.8, 0.6])
@pytest.mark.parametrize("slots", [5, 16, 19])
def test_rough_gains_keep_their_error_variance_in_either_precision(make_frames, alpha, slots):
    link = Link(model="exact", subcarriers=12, slots=slots, alpha=alpha)
    sent = transmit(link, STATIC, make_frames(7, np.linspace(0, 90, 7), 300.0))[1]
    step = np.arange(7), None, np.ones(7)
    rough, exact = (BandedReception(link, sent).equalise(*step, g)[1] for g in ("rough", "each"))
    # Cutting the sum short can only lose gain, and rounding may add a hundredth of what is missing.
    missing = (1 - rough).mean(axis=1) / (1 - exact).mean(axis=1)
    assert (missing > 0.99).all() and (missing < 1.5).all()


def test_gains_of_a_wide_grid_match_dense_though_far_subcarriers_are_dropped(make_frames):
    link = Link(model="exact", subcarriers=90, slots=3, alpha=0.9)
    frames = make_frames(3, np.array([-5, 5, 30]), np.array([0, 4e4, -2e4]))
    sent = transmit(link, MOVING, frames)[1]
    step = np.arange(3), None, np.ones(3), "each"
    found, expected = (
        each(link, sent).equalise(*step)[1] for each in (BandedReception, DenseReception)
    )
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("detector", ["lmmse", "ep", "zf"])
def test_no_corner_of_the_allowed_range_gives_nan(make_frames, model, detector):
    frames = make_frames(3, np.array([-20.0, 20, 60]), 500.0)
    for alpha, rolloff in product([0.6, 0.77, 1], [0.05, 0.3, 1]):
        link = Link(model=model, detector=detector, subcarriers=16, alpha=alpha, rolloff=rolloff)
        soft = detect(link, transmit(link, STATIC, frames)[1], soft=True)
        assert np.isfinite(soft.estimate).all() and np.isfinite(soft.variance).all(), link
        assert (soft.variance > 0).all(), link


@pytest.mark.parametrize("changes", [{"csi_error": 0.05}, {"pulse_span_symbols": 6}, {}])
def test_a_sweep_that_shares_its_matrices_equals_separate_runs(make_frames, changes):
    link = Link(model="exact", subcarriers=6, slots=5, alpha=0.85, **changes)
    gains_db = np.array([20.0, 0.0, 10.0])
    apart = [simulate_frames(link, STATIC, make_frames(7, gain_db)) for gain_db in gains_db]
    assert np.array_equal(sweep_frames(link, STATIC, make_frames(7, 0.0), gains_db), apart)


@LEAKY
@pytest.mark.parametrize(("subcarriers", "slots", "span"), [(1, 1, 6), (5, 19, 4), (7, 3, 6)])
def test_a_truncated_pulses_panels_match_dense(make_frames, model, subcarriers, slots, span):
    link = Link(
        model=model, subcarriers=subcarriers, slots=slots, alpha=0.85, pulse_span_symbols=span
    )
    long_delays = replace(MOVING, delays_s=(0.0, 3e-6, 9e-5))
    sent = transmit(link, long_delays, make_frames(3, np.array([0, 15, 30]), 900.0))[1]
    step = np.array([2, 0]), 0.9 * sent.symbols[[2, 0]], np.array([0.02, 0.6]), "each"
    found, expected = (
        each(link, sent).equalise(*step) for each in (TruncatedPulseReception, DenseReception)
    )
    for values, truth in zip(found, expected, strict=True):
        np.testing.assert_allclose(values, truth, rtol=0, atol=1e-8 * abs(truth).max())


def test_a_truncated_pulse_on_a_large_grid_holds_one_whole_matrix_and_half_of_another(make_frames):
    link = Link(model="exact", subcarriers=17, slots=64, pulse_span_symbols=4, modulation="16qam")
    frames = make_frames(1, 12.0)
    simulate_frames(replace(link, slots=2), STATIC, frames)
    tracemalloc.start()
    counts = simulate_frames(link, STATIC, frames)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts.all() and peak < 2 * 16 * link.symbols**2


def test_a_truncated_pulse_moves_the_correlation_by_under_two_percent():
    lags = np.linspace(0, 7, 701)
    whole, cut = (Pulse(0.3, span).centred_ambiguity(lags, 0.0) for span in (None, 6))
    assert abs(whole - cut).max() == pytest.approx(0.018, abs=0.001)
