"""Detection across a burst: against bounds, brute force, and a user's own LMMSE."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from phy.bursts.detection import by_frame, detect
from phy.bursts.known_chain import send_burst, sweep_bursts
from phy.channel.fading import PROFILES
from phy.channel.paths import draw_burst_paths, through_paths
from phy.modulation.constellations import MODULATIONS
from phy.receivers.detectors import _posterior
from phy.receivers.detectors.ep import posterior
from phy.receivers.equalisation import _tridiagonal
from phy.receivers.reception import Soft
from phy.waveforms.taps import BurstPaths

AWGN, RICIAN = PROFILES["awgn"].channel, PROFILES["TDL-D"].channel
SAME = np.zeros(1)
slow = pytest.mark.slow


def lost(link, bursts, channel=AWGN):
    return sweep_bursts(link, channel, bursts, SAME)[0] > 0


@pytest.mark.parametrize(
    ("mode", "detector", "snr_db", "bursts"),
    [
        ("qpsk@sc:0.8", "ep", 11.7, 32),
        ("qpsk@0.9", "ep", 14, 8),
        ("qpsk@sc:0.7", "trellis", 12.5, 16),
        ("qpsk@0.8", "trellis", 14, 6),
        pytest.param("qpsk@sc:0.8", "ep", 11.7, 400, marks=slow),
        pytest.param("qpsk@0.9", "ep", 14, 100, marks=slow),
    ],
)
def test_nine_frames_in_ten_survive_back_to_back_and_no_more_than_the_bound_allows(
    sampled, make_frames, mode, detector, snr_db, bursts
):
    link = sampled(mode, detector=detector)
    found = lost(link, make_frames(bursts, snr_db))
    alone = 1 - norm.cdf(np.sqrt(10 ** (snr_db / 10) * link.slot_ratio)) ** 1024
    assert alone - 3 * np.sqrt(alone / found.size) < found.mean() <= 0.1


@pytest.mark.parametrize("mode", ["qpsk@sc:0.6", "8qam@sc:0.7"])
def test_the_trellis_finds_the_likeliest_burst(sampled, make_frames, mode):
    count = 6 if mode.startswith("qpsk") else 4
    link = sampled(mode, 1, subcarriers=count, slots=1, detector="trellis")
    paths = BurstPaths(np.array([0.8, 0.5j]), np.array([0, 9e-6]), np.zeros(2))
    channel, bursts = replace(AWGN, delays_s=(9e-6,)), make_frames(30, 0)
    waveform, wrong = link.waveform(channel), 0
    units = (waveform.modulate(unit[None]) for unit in np.eye(count, dtype=complex))
    h = np.array([through_paths(each, waveform.rate_hz, paths) for each in units])
    every = np.array(list(product(link.constellation.points, repeat=count)))
    for k in range(len(bursts)):
        stages = send_burst(link, channel, bursts.keys[k : k + 1], paths, 6)
        tried = np.vstack([detect(link, stages.received).estimate, every])
        noise = waveform.rate_hz / link.band_hz / 10**0.6
        found, *costs = np.linalg.norm(stages.samples - tried @ h, axis=1) ** 2 / noise
        # Its filter's tail is cut at 1% of the noise, which can turn a near tie.
        assert found < min(costs) + 0.3
        wrong += (every[np.argmin(costs)] != link.symbols_of(stages.bits)).any()
    assert wrong > 5


def test_decoder_feedback_saves_frames_and_loses_none(sampled, make_frames):
    links = [
        sampled("16qam-1/2@sc:0.7", 4, detector=name, decoder_feedback=rounds)
        for name, rounds in (("lmmse", 0), ("ep", 0), ("ep", 8))
    ]
    linear, alone, helped = (lost(link, make_frames(8, 9)) for link in links)
    assert alone.mean() > 0.5 and helped.mean() < alone.mean() / 2
    assert not ((helped | alone) & ~linear).any()


def test_coded_frames_survive_a_moving_channel_and_an_amplifier(sampled, make_frames):
    link, channel = sampled("16qam-1/2@afdm:0.9", 4, "rapp", 5), replace(RICIAN, max_doppler_hz=400)
    found = sweep_bursts(link, channel, make_frames(20, 0, 2e5), np.array([2.0, 24])) > 0
    assert found[0].mean() > 0.9 and found[1].mean() < 0.04  # a deep fade still takes a few


@pytest.mark.parametrize("max_doppler_hz", [pytest.param(0, marks=pytest.mark.slow), 800])
@pytest.mark.parametrize("mode", ["qpsk@0.8", "qpsk@sc:0.7", "qpsk@otfs:0.9", "qpsk@ofdm"])
def test_a_frames_own_matrices_hold_what_the_burst_says_of_it(
    sampled, make_frames, mode, max_doppler_hz
):
    link = sampled(mode, 5, subcarriers=8, slots=8)
    channel, bursts = replace(RICIAN, max_doppler_hz=max_doppler_hz), make_frames(4, 0)
    sizes = []
    for k, paths in enumerate(draw_burst_paths(channel, bursts)):
        stages = send_burst(link, channel, bursts.keys[k : k + 1], paths, 15)
        frames, built_in = by_frame(stages.received), detect(link, stages.received)
        for row, symbols in enumerate(link.symbols_of(stages.bits)):
            y, h, r = frames.system(row)
            weights = np.linalg.solve(h @ h.conj().T + r, h).conj().T
            own = weights @ y / np.diag(weights @ h)
            assert np.angle(own / built_in.estimate[row]) == pytest.approx(0, abs=1e-3)
            noise = y - h @ symbols
            sizes.append(np.vdot(noise, np.linalg.solve(r + 1e-3 * np.eye(64), noise)).real)
            sizes[-1] /= np.trace(np.linalg.solve(r + 1e-3 * np.eye(64), r)).real
    assert np.mean(sizes) == pytest.approx(1, abs=0.11)  # four standard errors


@pytest.mark.parametrize("name", MODULATIONS)
def test_the_compiled_posterior_is_the_plain_one(name):
    rng = np.random.default_rng(0)
    detected = Soft(rng.normal(size=(3, 37, 2)) @ [1, 1j], 10 ** rng.uniform(-3, 1, (3, 37)))
    quick, plain = (each(MODULATIONS[name], detected) for each in (_posterior.posterior, posterior))
    assert quick.estimate == pytest.approx(plain.estimate, abs=1e-4)
    assert quick.variance == pytest.approx(plain.variance, abs=1e-4)


def test_the_tridiagonal_kernels_are_the_dense_forms():
    rng = np.random.default_rng(0)
    diagonal, off_diagonal = 2 + rng.random(9), rng.random(9) * (np.arange(9) % 3 != 2)
    matrix = np.diag(diagonal) + np.diag(off_diagonal[:-1], 1) + np.diag(off_diagonal[:-1], -1)
    vector = rng.normal(size=(9, 2)) @ [1, 1j]
    product, solved = vector.copy(), vector.copy()
    _tridiagonal.multiply(diagonal, off_diagonal, product)
    _tridiagonal.solve(*_tridiagonal.factor(diagonal, off_diagonal, 7.0), solved)
    assert product == pytest.approx(matrix @ vector)
    assert solved == pytest.approx(np.linalg.solve(np.eye(9) + 7 * matrix, vector))


@pytest.mark.parametrize(("mode", "max_doppler_hz"), [("qpsk@0.8", 0), ("qpsk@sc:0.7", 500)])
def test_iteration_holds_up_at_any_snr(sampled, make_frames, mode, max_doppler_hz):
    link, channel = sampled(mode, 8, slots=8), replace(RICIAN, max_doppler_hz=max_doppler_hz)
    high, highest = sweep_bursts(link, channel, make_frames(1, 0), np.array([45.0, 100])).sum(
        (1, 2)
    )
    assert highest <= 1.1 * high + 3
