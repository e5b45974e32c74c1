from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfc

from phy.channel.fading import PROFILES, Paths
from phy.draws import child, root_key
from phy.frames import simulate_frames, transmit
from phy.link import OFDM, Frames, Link
from phy.models.ofdm import channel_matrices, equalise

GAINS = np.array([0.8 + 0.1j, -0.3 + 0.4j, 0.1 - 0.25j])
AWGN, FADING = PROFILES["awgn"].channel, PROFILES["TDL-C"].channel
LINK = Link(model=OFDM)


def frames_at(count, snr_db, residual_hz=0.0):
    keys = child(root_key("ofdm"), np.arange(count))
    return Frames(keys, np.full(count, float(snr_db)), np.full(count, residual_hz))


def sampled_link(link, symbols, delays_s, doppler_hz, samples=4096):
    """Y[m, n] from the waveform itself: sample what arrives, drop the prefix, take an FFT."""
    useful_s = 1 / link.spacing_hz
    slot_s, prefix_s = useful_s * link.slot_ratio, useful_s * link.prefix_ratio
    subcarrier = np.arange(link.subcarriers)
    window_s = (np.arange(samples) + 0.5) / samples * useful_s
    time_s = np.arange(link.slots)[:, None] * slot_s + prefix_s + window_s
    received = 0
    for gain, delay_s, path_doppler_hz in zip(GAINS, delays_s, doppler_hz, strict=True):
        sent_s = time_s - delay_s
        slot, within_s = np.divmod(sent_s, slot_s)
        tones = np.exp(2j * np.pi * subcarrier * (within_s[..., None] - prefix_s) / useful_s)
        waveform = (symbols.T[np.maximum(slot, 0).astype(int)] * tones).sum(axis=-1) * (slot >= 0)
        received = received + gain * np.exp(2j * np.pi * path_doppler_hz * sent_s) * waveform
    half_sample = np.exp(-1j * np.pi * subcarrier / samples)
    return (np.fft.fft(received)[:, : link.subcarriers] / samples * half_sample).T


@pytest.mark.parametrize(
    ("delays", "dopplers"),  # in T0 and Δf
    [
        ([0, 1 / 256, 1 / 16], [0.06, -0.09, 0.02]),
        ([0, 1 / 256, 1 / 16], [0.2, 0.2, 0.2]),
        ([0, 1 / 256, 1 / 16], [-3.4, 9.7, -2.0]),
        ([0, 1 / 8, 3 / 4], [0.1, 0.1, 0.1]),
        ([0, 33 / 32, 3 / 2], [0.06, -1.3, 0.02]),
    ],
    ids=["spread", "common", "many subcarriers", "past the prefix", "past a slot"],
)
@pytest.mark.parametrize(("subcarriers", "slots"), [(5, 3), (4, 2)])
def test_the_closed_form_equals_a_sampled_waveform(delays, dopplers, subcarriers, slots):
    link = replace(LINK, subcarriers=subcarriers, slots=slots)
    delays_s, doppler_hz = np.divide(delays, 15e3), np.multiply(dopplers, 15e3)
    impulses = np.eye(link.symbols).reshape(-1, subcarriers, slots)
    matrix = np.array([sampled_link(link, x, delays_s, doppler_hz).ravel() for x in impulses]).T
    gain = matrix.diagonal()

    _, sent = transmit(link, AWGN, frames_at(1, 20))
    paths = Paths(GAINS[None], delays_s, doppler_hz[None])
    soft = equalise(link, replace(sent, paths=paths))
    assert channel_matrices(link, paths)[0] == pytest.approx(matrix, abs=1e-6)

    received = matrix @ sent.symbols[0] + 0.1 * sent.white_noise[0]
    interference = (abs(matrix) ** 2).sum(axis=1) - abs(gain) ** 2
    assert soft.estimate[0] == pytest.approx(received / gain, rel=1e-4)
    assert soft.variance[0] == pytest.approx((0.01 + interference) / abs(gain) ** 2, rel=1e-4)


@pytest.mark.parametrize(("subcarriers", "slots"), [(32, 16), (7, 9), (1, 3), (6, 1)])
@pytest.mark.parametrize("delays_s", [(0, 2e-7, 9e-7), (0, 2e-5, 1e-4)])
def test_the_kernel_equals_the_matrix_form(subcarriers, slots, delays_s):
    link = replace(LINK, subcarriers=subcarriers, slots=slots, modulation="16qam")
    channel = replace(FADING, delays_s=delays_s, max_doppler_hz=3e3)
    _, sent = transmit(link, channel, frames_at(2, 20, 1e3))
    matrices = channel_matrices(link, sent.paths)
    gain = matrices.diagonal(axis1=1, axis2=2)
    received = np.einsum("fij,fj->fi", matrices, sent.symbols) + 0.1 * sent.white_noise
    power = (abs(matrices) ** 2).sum(axis=2) + 0.01
    soft = equalise(link, sent)
    np.testing.assert_allclose(soft.estimate, received / gain, rtol=1e-9)
    np.testing.assert_allclose(soft.variance, power / abs(gain) ** 2 - 1, rtol=1e-9)


def test_a_frequency_offset_leaks_all_that_the_subcarrier_loses():
    link = replace(LINK, subcarriers=1024, slots=1)
    _, sent = transmit(link, AWGN, frames_at(1, 200, 0.1 * link.spacing_hz))
    kept = np.sinc(0.1) ** 2
    assert equalise(link, sent).variance[0, 512] == pytest.approx((1 - kept) / kept, rel=2e-3)


def test_qpsk_follows_its_textbook_curves():
    ber = simulate_frames(LINK, AWGN, frames_at(200, 6)).mean() / LINK.payload_bits
    assert ber == pytest.approx(erfc(np.sqrt(10**0.6 / 2)) / 2, rel=0.05)
    small = replace(LINK, subcarriers=4, slots=2)
    ber = simulate_frames(small, FADING, frames_at(20000, 10)).mean() / small.payload_bits
    assert ber == pytest.approx((1 - np.sqrt(5 / 6)) / 2, rel=0.05)


@pytest.mark.parametrize("residual_hz", [15e3, 610e3])
def test_doppler_that_leaves_no_gain_gives_guesses_and_no_confidence(residual_hz):
    bits, sent = transmit(LINK, AWGN, frames_at(20, 20, residual_hz))
    soft = equalise(LINK, sent)
    assert abs(LINK.constellation.llr(soft.estimate, soft.variance)).mean() < 0.3
    assert (LINK.constellation.decide(soft.estimate) != bits).mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("max_doppler_hz", [0.0, 2e3])
def test_a_frame_does_not_depend_on_its_batch(max_doppler_hz):
    channel, frames = replace(FADING, max_doppler_hz=max_doppler_hz), frames_at(9, 10, 700.0)
    together = equalise(LINK, transmit(LINK, channel, frames)[1])
    alone = equalise(LINK, transmit(LINK, channel, frames[4:5])[1])
    np.testing.assert_allclose(alone.estimate[0], together.estimate[4], rtol=1e-12)
    np.testing.assert_allclose(alone.variance[0], together.variance[4], rtol=1e-12)


def test_channel_estimation_error_has_its_stated_power():
    link = replace(LINK, csi_error=0.01)
    _, sent = transmit(link, AWGN, frames_at(4, 200))
    estimated_gain = sent.symbols / equalise(link, sent).estimate
    assert np.mean(abs(estimated_gain - 1) ** 2) == pytest.approx(0.01)


def test_a_negative_delay_is_refused():
    _, sent = transmit(LINK, AWGN, frames_at(1, 10))
    with pytest.raises(ValueError, match="delay is negative"):
        equalise(LINK, replace(sent, paths=replace(sent.paths, delays_s=np.array([-1e-9]))))
