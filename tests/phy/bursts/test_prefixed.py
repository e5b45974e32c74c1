"""OFDM as samples, against its definition and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from phy.bursts.known_chain import receive, sweep_bursts
from phy.bursts.link import BurstLink
from phy.bursts.transmitter import burst_bits, emission_of, transmit
from phy.channel.fading import PROFILES
from phy.channel.paths import through_paths
from phy.hardware.amplifiers import Amplifier
from phy.waveforms.taps import BurstPaths

AWGN, FADING = PROFILES["awgn"].channel, PROFILES["TDL-C"].channel
PREFIX = 144 / 2048


def ofdm(frames=16, modulation="qpsk", **options):
    return BurstLink(model="ofdm", modulation=modulation, burst_frames=frames, **options)


def test_the_samples_are_windowed_tones(make_frames):
    link, window = ofdm(1, guard_carriers=3, window_ratio=0.1), 0.1
    waveform = link.waveform(AWGN)
    symbols = link.symbols_of(burst_bits(link, make_frames(1, 0).keys))
    samples, slot = waveform.modulate(symbols), 1 + PREFIX + window
    time, summed = np.arange(len(samples)) / waveform.rate_hz * 15e3, 0
    for n, row in enumerate(np.append(symbols, np.zeros(8)).reshape(20, 26)):
        since = time - (n + 1) * slot
        edge = np.clip(np.minimum(since, slot + window - since) / window, 0, 1)
        tones = np.exp(2j * np.pi * np.outer(since - window - PREFIX, np.arange(26) - 12.5))
        summed += (1 - np.cos(np.pi * edge)) / 2 * (tones @ row)
    assert samples == pytest.approx(waveform.amplitude * summed, abs=1e-9)
    assert waveform.data_s == pytest.approx(20 * slot / 15e3)


@pytest.mark.parametrize(("guards", "window"), [(0, 0), (5, 0.4)])
def test_its_mean_power_is_one(guards, window):
    link = ofdm(guard_carriers=guards, window_ratio=window)
    assert emission_of(replace(link, input_backoff_db=0)).output_power == pytest.approx(1, abs=5e-3)


@pytest.mark.parametrize(("guards", "window"), [(0, 0), (4, 0.2)])
def test_the_error_rate_is_the_textbooks(make_frames, guards, window):
    link, slot = ofdm(guard_carriers=guards, window_ratio=window), 1 + PREFIX + window
    errors = sweep_bursts(link, AWGN, make_frames(20, 5), np.zeros(1))
    snr = 10**0.5 * 32 / (32 - 2 * guards) * slot / (slot - window / 4)
    expected = errors.size * 1024 * norm.sf(np.sqrt(snr))
    assert errors.sum() == pytest.approx(expected, abs=4 * np.sqrt(expected))


def test_bare_ofdm_leaks_and_guards_and_a_window_mend_it():
    bare, finer = (emission_of(ofdm(fineness=fineness)).aclr_db for fineness in (1, 2))
    guarded = emission_of(ofdm(guard_carriers=2)).aclr_db
    windowed = emission_of(ofdm(guard_carriers=2, window_ratio=0.2)).aclr_db
    # Each carrier's spectrum is the sinc² of its slot.
    frequency = np.arange(0.005, 48, 0.01)
    spectrum = (np.sinc((frequency[:, None] - np.arange(-15.5, 16)) * (1 + PREFIX)) ** 2).sum(
        axis=1
    )
    expected = 10 * np.log10(2 * spectrum[frequency < 16].sum() / spectrum[frequency > 16].sum())
    assert bare == pytest.approx(expected, abs=0.3) and finer == pytest.approx(bare, abs=0.2)
    assert bare + 3 < guarded < windowed - 10


@pytest.mark.parametrize(
    ("delay_s", "shift_hz", "options"),
    [
        (2e-6, 0, {}),
        (2e-6, 900, {}),
        (12e-6, 0, {}),
        (12e-6, 0, {"window_ratio": 0.2}),
        (25e-6, 0, {"window_ratio": 0.1, "guard_carriers": 2}),
        (2e-7, 0, {"amplifier": Amplifier("saleh"), "input_backoff_db": 8}),
    ],
)
def test_soft_outputs_allow_for_leaks_and_distortion(make_frames, delay_s, shift_hz, options):
    link = ofdm(modulation="16qam", **options)
    waveform, bits = link.waveform(FADING), burst_bits(link, make_frames(1, 0).keys)
    gains, shifts_hz = np.array([0.9j, 0.3]), np.array([2e4, 2e4 + shift_hz])
    paths = BurstPaths(gains, np.array([0, delay_s]), shifts_hz, 5e3)
    samples = through_paths(transmit(link, waveform, bits), waveform.rate_hz, paths)
    noise = np.random.default_rng(0).normal(0, np.sqrt(5e-4), (len(samples), 2)) @ [1, 1j]
    soft = receive(link, waveform, samples + noise, paths, 1e-3 / waveform.rate_hz)
    squared_errors = abs(soft.estimate - link.symbols_of(bits)) ** 2
    assert np.mean(squared_errors / soft.variance) == pytest.approx(1, abs=0.05)


def test_guards_that_leave_no_carrier_are_refused():
    with pytest.raises(ValueError, match="from 0 to 15"):
        ofdm(guard_carriers=16).waveform(AWGN)
