"""One frame, against the sweep that it comes from and against its own equation."""

import numpy as np
import pytest

import leo_pass as lp

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")


@pytest.mark.parametrize(
    ("mode", "changes"),
    [
        ("qpsk@0.8", {}),
        ("16qam@0.9", {"waveform.model": "literal", "link.power": "average_power", "seed": 3}),
        ("qpsk@0.8", {"waveform.model": "exact", "waveform.detector": "ep"}),
        ("16qam-3/4@0.8", {"waveform.detector": "ep", "waveform.decoder_feedback": 2}),
        ("qpsk@ofdm", {"doppler.offset_hz": 900, "sweep.snr_fluctuation_db": 4}),
        ("qpsk@1.0", {"channel.csi_error": 0.1}),
    ],
)
def test_a_frame_is_the_sweeps_own(quick, mode, changes):
    scenario = quick(changes)
    counted = lp.sweep(scenario, 8, modes=mode, frames=12).iloc[0]
    errors = np.array([lp.frame(scenario, mode, 8, index=k).bit_errors for k in range(12)])
    assert (errors.sum(), np.count_nonzero(errors)) == (
        counted["bit_errors"],
        counted["frame_errors"],
    )
    assert errors.any()


@pytest.mark.parametrize("mode", ["16qam@0.8", "16qam@ofdm"])
@pytest.mark.parametrize("model", ["separable", "literal", "exact"])
def test_what_is_received_is_the_channel_times_the_symbols_and_the_stated_noise(quick, model, mode):
    scenario = quick({"waveform.model": model, "doppler.offset_hz": 700})
    frames = [lp.frame(scenario, mode, 30, index=k) for k in range(40)]
    whiten = np.linalg.inv(np.linalg.cholesky(frames[0].noise_covariance))
    white = np.array([whiten @ (f.received - f.channel @ f.symbols) for f in frames])
    assert np.mean(abs(white) ** 2) == pytest.approx(1, abs=4 / np.sqrt(white.size))
    assert abs(np.mean(white[:, 1:] * white[:, :-1].conj())) < 4 / np.sqrt(white.size)
    first = frames[0]
    assert np.array_equal(first.symbols, first.points[first.bits.reshape(-1, 4) @ [8, 4, 2, 1]])


def test_the_snr_is_inside_the_channel_and_estimates_are_unbiased(quick):
    found = lp.frame(quick({"channel.profile": "awgn"}), "qpsk@1.0", 14)
    assert found.channel == pytest.approx(10**0.7 * np.eye(32), abs=1e-9)
    assert found.estimates == pytest.approx(found.received / 10**0.7)
    assert found.variances == pytest.approx(10**-1.4)


def test_a_frame_plots_its_grid_its_channel_and_its_constellation(quick):
    found = lp.frame(quick(), "qpsk@0.8", 4)
    grid, _, matrix, points = found.plot().axes[:4]
    assert grid.images[0].get_array().data == pytest.approx(
        20 * np.log10(abs(found.received)).reshape(8, 4)
    )
    assert matrix.images[0].get_array().max() == pytest.approx(
        20 * np.log10(abs(found.channel).max())
    )
    wrong = (found.decoded_bits != found.bits).reshape(-1, 2).any(axis=1)
    assert wrong.any() and np.array_equal(points.lines[1].get_xdata(), found.estimates[wrong].real)
    assert f"{found.bit_errors} of 64 bits wrong" in repr(found)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"index": -1}, "whole number from 0"),
        ({"mode": "qpsk@0.2"}, "from 0.5 to 1"),
        ({"snr_db": float("nan")}, "sweep.points"),
        (
            {"scenario": lp.load_scenario("paper", {"waveform.subcarriers": 512})},
            "limited to 4,096",
        ),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(lp.InputError, match=words):
        lp.frame(**arguments)
