"""The quick route through a burst against the plain one, and the paths against their formula."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0

from phy.bursts.detection import decode, detect
from phy.bursts.known_chain import receive, send_burst, sweep_bursts
from phy.channel.fading import PROFILES, draw_gains
from phy.channel.paths import draw_burst_paths, through_paths
from phy.draws import Purpose, child, complex_normal
from phy.kernels.draws import noise_spectrum
from phy.waveforms.taps import BurstPaths

RICIAN = PROFILES["TDL-D"].channel


@pytest.mark.parametrize("max_doppler_hz", [0, 600])
@pytest.mark.parametrize("amplifier", ["none", "saleh"])
@pytest.mark.parametrize("mode", ["16qam@0.9", "16qam@afdm:0.8", "16qam@ofdm"])
def test_the_quick_route_counts_what_plain_samples_do(
    sampled, make_frames, mode, amplifier, max_doppler_hz
):
    link, channel = sampled(mode, 4, amplifier, 10), replace(RICIAN, max_doppler_hz=max_doppler_hz)
    bursts = make_frames(2, 12, 31e3)
    quick = sweep_bursts(link, channel, bursts, np.array([0.0, 4.0]))[1]
    for k, paths in enumerate(draw_burst_paths(channel, bursts)):
        # The quick route leaves out the orbit's motion, which the receiver takes out again here.
        paths = replace(paths, doppler_rate_hz_s=-6e3, stretch=25e-6)
        stages = send_burst(link, channel, bursts.keys[k : k + 1], paths, 16)
        plain = (decode(link, stages.received) != stages.bits).sum(axis=1)
        # Single precision, and 25 ppm of a relative shift, may move a bit that is on the edge.
        assert plain.sum() > 20 and abs(plain - quick[k]).sum() <= 1 + 0.01 * plain.sum()


def test_paths_delay_turn_chirp_and_stretch_a_pulse():
    def pulse(time_s):
        return np.exp(-(((time_s - 0.6) / 0.004) ** 2) + 2j * np.pi * 90 * time_s)

    time_s = np.arange(2000) / 2000
    paths = BurstPaths(np.array([0.6j, 0.3]), np.array([0, 0.0123]), np.array([40.0, -7]), 55, 2e-3)
    expected = sum(
        gain
        * np.exp(2j * np.pi * (shift_hz * time_s + 55 * time_s**2 / 2))
        * pulse(1.002 * time_s - delay_s)
        for gain, delay_s, shift_hz in zip(paths.gains, paths.delays_s, [40, -7], strict=True)
    )
    assert through_paths(pulse(time_s), 2000, paths) == pytest.approx(expected, abs=1e-6)


def test_scatter_fades_as_in_clarkes_model_and_the_line_of_sight_keeps_its_shift(make_frames):
    channel, k = replace(RICIAN, max_doppler_hz=100), RICIAN.k_factors[0]
    bursts = replace(make_frames(20_000, 0, 7), los_angle=1.0)
    drawn = list(draw_burst_paths(channel, bursts))
    first = drawn[0].delays_s == 0
    gains, shifts_hz = (
        np.array([getattr(p, n)[first] for p in drawn]) for n in ("gains", "doppler_hz")
    )
    assert gains.sum(axis=1) == pytest.approx(draw_gains(channel, bursts.keys)[:, 0])
    assert shifts_hz[:, 1] == pytest.approx(7 + 100 * np.cos(1.0))
    for lag_s in (1e-3, 4e-3):
        later = gains[:, 0] * np.exp(2j * np.pi * (shifts_hz[:, 0] - 7) * lag_s)
        correlation = np.mean(later * gains[:, 0].conj()) * (k + 1) / channel.powers[0]
        assert correlation == pytest.approx(j0(2 * np.pi * 100 * lag_s), abs=0.04)


def test_each_bin_of_the_noise_has_its_own_word_at_any_width(make_frames):
    key = make_frames(1, 0).keys
    for count in (37, 200):
        bins = np.round(np.fft.fftfreq(count, 1 / count)).astype(int)
        expected = complex_normal(child(child(key, Purpose.NOISE), bins))
        assert noise_spectrum(key, count) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("backoff_db", [8, -5])
@pytest.mark.parametrize("mode", ["16qam@0.9", "16qam@sc:0.8", "16qam@otfs:1.0", "16qam@ofdm"])
def test_finer_sampling_and_longer_tails_move_nothing(sampled, make_frames, mode, backoff_db):
    paths = BurstPaths(np.array([0.8 + 0.1j, -0.3 + 0.4j]), np.array([0, 3e-6]), np.zeros(2))
    found = []
    for fineness in (1, 2):
        link = sampled(mode, 2, "rapp", backoff_db, fineness=fineness)
        stages = send_burst(link, RICIAN, make_frames(1, 0).keys, paths, 20)
        # The noise differs with the burst's length, so the receiver assumes noise and gets none.
        clean = through_paths(stages.transmitted, stages.waveform.rate_hz, paths)
        found.append(detect(link, receive(link, stages.waveform, clean, paths, 0.01 / 480e3)))
    coarse, fine = found
    assert coarse.variance == pytest.approx(fine.variance, rel=0.01)
    assert np.mean(abs(coarse.estimate - fine.estimate) ** 2 / fine.variance) < 3e-3
