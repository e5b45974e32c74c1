"""phy's public names, with no scenario, against closed forms and their own matrices."""

import numpy as np
import pytest
from scipy.stats import norm

import phy


def send_frames(link, channel, frames, snr_db):
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=(frames, link.payload_bits))
    paths = phy.draw_paths(phy.profile(channel), frames, rng)
    return bits, phy.receive(link, phy.modulate(link, bits), paths, snr_db, rng)


@pytest.mark.parametrize("model", ["separable", "ofdm"])
def test_qpsk_follows_its_textbook_curve(model):
    link = phy.Link(model=model)
    bits, received = send_frames(link, "awgn", 100, 6)
    ber = norm.sf(10**0.3)
    wrong = np.mean(phy.decode(link, phy.detect(received)) != bits)
    assert wrong == pytest.approx(ber, abs=4 * np.sqrt(ber / bits.size))


def test_a_code_mends_what_the_detector_gets_wrong():
    link = phy.Link(alpha=0.9, modulation="16qam", code_rate=0.5)
    bits, received = send_frames(link, "awgn", 8, 10)
    soft = phy.detect(received, "ep")
    assert (abs(soft.estimate - phy.modulate(link, bits)) > 0.45).any()
    assert np.array_equal(phy.decode(link, soft), bits)


def test_the_matrices_give_what_the_built_in_detector_does():
    link = phy.Link(model="exact", subcarriers=6, slots=4, alpha=0.8)
    received = send_frames(link, "NTN-TDL-A", 3, [5, 10, 15])[1]
    inverted = np.linalg.solve(received.channel, received.received[..., None])[..., 0]
    assert phy.detect(received, "zf").estimate == pytest.approx(inverted, abs=1e-3)
    own = phy.detect(received, lambda y, h, r, points: np.linalg.solve(h, y))
    assert own.estimate == pytest.approx(inverted)
    with pytest.raises(ValueError, match="On frame 0, detector '<lambda>' raised ZeroDivision"):
        phy.detect(received, lambda y, h, r, points: 1 / 0)


def test_paths_may_be_written_by_hand():
    link, rng = phy.Link(subcarriers=4, slots=2), np.random.default_rng(0)
    received = phy.receive(link, np.ones(8), phy.Paths([[0.5j]], [0], [[0]]), 20, rng)
    assert received.channel[0] == pytest.approx(5j * np.eye(8), abs=1e-9)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: phy.Link(modulation="8psk!"), "modulation is '8psk!'"),
        (lambda: phy.Link(alpha=8), "alpha is 8"),
        (lambda: phy.profile("TDL-Z"), "must be one of TDL-A"),
        (lambda: phy.modulate(phy.Link(), [0, 1]), r"\(frames, 1024\)"),
        (lambda: phy.modulate(phy.Link(), [2] * 1024), "other than 0 and 1"),
        (lambda: send_frames(phy.Link(model="true"), "awgn", 1, 0), "link.model is 'true'"),
        (lambda: phy.detect(send_frames(phy.Link(), "awgn", 1, 0)[1], "mp"), "one of lmmse"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_every_public_name_loads():
    assert all(getattr(phy, name).__name__ == name for name in phy.__all__)
