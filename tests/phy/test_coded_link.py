"""The code, the detectors' LLRs and the waveforms, together."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from phy.channel.fading import PROFILES
from phy.channel.ntn import tdl_channel
from phy.draws import child, root_key
from phy.frames import detect, simulate_frames, transmit
from phy.link import OFDM, Frames, Link


def frames_at(count, snr_db, residual_hz=0.0):
    keys = child(root_key("coded link"), np.arange(count))
    return Frames(keys, np.full(count, float(snr_db)), np.full(count, residual_hz))


@pytest.mark.parametrize(
    ("link", "snr_db", "residual_hz"),
    [
        (Link(), 5, 0.0),
        (Link(alpha=0.8), 8, 500.0),
        (Link(alpha=0.9, modulation="16qam"), 12, 0.0),
        (Link(model=OFDM), 5, 0.0),
        (Link(model=OFDM, modulation="8qam"), 9, 1e3),
    ],
)
def test_an_llr_of_l_is_wrong_once_in_1_plus_e_to_the_l(link, snr_db, residual_hz):
    channel = replace(PROFILES["TDL-C"].channel, max_doppler_hz=residual_hz / 2)
    bits, sent = transmit(link, channel, frames_at(400, snr_db, residual_hz))
    soft = detect(link, sent, soft=True)
    for ratio, standard_error in error_ratio(link, soft, bits):
        assert ratio == pytest.approx(1, abs=4 * standard_error + 0.03)


def error_ratio(link, soft, bits, among=slice(None)):
    """Counted over predicted errors, with its standard error, for LLRs of size 0 to 4."""
    llr = link.constellation.llr(soft.estimate[:, among], soft.variance[:, among])
    bits = bits.reshape(len(bits), link.symbols, -1)[:, among].reshape(llr.shape)
    for low in range(4):
        alike = (low <= abs(llr)) & (abs(llr) < low + 1)
        predicted = np.mean(1 / (1 + np.exp(abs(llr[alike]))))
        standard_error = np.sqrt((1 - predicted) / predicted / alike.sum())
        assert standard_error < 0.06
        yield np.mean((llr[alike] < 0) != bits[alike]) / predicted, standard_error


def test_ofdms_llrs_under_interference_err_only_by_the_shape_of_its_neighbours():
    link = Link(model=OFDM, modulation="64qam")
    channel = replace(PROFILES["TDL-C"].channel, max_doppler_hz=750.0)
    bits, sent = transmit(link, channel, frames_at(2000, 40, 1.5e3))
    soft = detect(link, sent, soft=True)
    assert np.mean(abs(soft.estimate - sent.symbols) ** 2 / soft.variance) == pytest.approx(1, 0.01)
    # Two neighbours make most of the interference. QAM is bounded, so its tails are lighter than
    # the Gaussian's that the LLRs assume: the large ones are too small, and none is much too large.
    ratios = [ratio for ratio, _ in error_ratio(link, soft, bits)]
    assert max(ratios) < 1.08 and ratios[-1] < 0.9
    # With Gaussian symbols on the neighbours, the usual bound holds.
    watched = np.arange(link.symbols) // link.slots % 8 == 4
    gaussian = np.random.default_rng(0).normal(0, np.sqrt(0.5), (*sent.symbols.shape, 2)) @ [1, 1j]
    soft = detect(link, replace(sent, symbols=np.where(watched, sent.symbols, gaussian)), soft=True)
    for ratio, standard_error in error_ratio(link, soft, bits, watched):
        assert ratio == pytest.approx(1, abs=4 * standard_error + 0.03)


@pytest.mark.parametrize(
    "link", [Link(), Link(alpha=0.9), Link(model=OFDM)], ids=["1", "0.9", OFDM]
)
def test_coding_beats_no_coding_at_the_same_rate(link):
    channel, frames = tdl_channel("NTN-TDL-D", 30e-9), frames_at(200, 9)
    coded = replace(link, modulation="16qam", code_rate=Fraction(1, 2))
    assert coded.payload_bits == link.payload_bits - 16
    lost, lost_coded = (np.mean(simulate_frames(x, channel, frames) > 0) for x in (link, coded))
    assert lost_coded < 0.6 * lost


@pytest.mark.parametrize("model", ["separable", OFDM])
def test_a_frame_of_three_code_blocks_works_just_above_capacity_and_not_below(model):
    rate = Fraction(3, 4)
    link = Link(model=model, subcarriers=64, slots=64, modulation="64qam", code_rate=rate)
    assert link.payload_bits == 18432 - 4 * 24
    shannon_db = 10 * np.log10(2**4.5 - 1)
    channel = PROFILES["awgn"].channel
    assert simulate_frames(link, channel, frames_at(8, shannon_db)).all()
    assert not simulate_frames(link, channel, frames_at(8, shannon_db + 2.5)).any()
