"""The waveform in time, as the independent proof of the `exact` matrices."""

import numpy as np
import pytest

from phy.draws import child, root_key
from phy.link import Link
from phy.models.matrices import channel_matrix, noise_covariance
from phy.waveforms.time_domain import (
    matched_filter,
    papr_db,
    received_waveform,
    sample_times,
    waveform,
)

GAINS = np.array([0.8 + 0.1j, -0.3 + 0.4j, 0.1 - 0.25j])
DELAYS_S = np.array([0, 260e-9, 830e-9])


def unit_grids(link):
    return np.eye(link.symbols, dtype=complex).reshape(-1, link.subcarriers, link.slots)


@pytest.mark.parametrize("alpha", [1.0, 0.8])
@pytest.mark.parametrize("residual_hz", [0, 37e3])
@pytest.mark.parametrize(("span", "tolerance"), [(None, 1e-6), (6, 1e-4)])
def test_the_sampled_link_gives_the_exact_matrix(alpha, residual_hz, span, tolerance):
    link = Link(model="exact", subcarriers=8, slots=4, alpha=alpha, pulse_span_symbols=span)
    doppler_hz = np.array([900.0, -1400.0, 300.0]) + residual_hz
    # A cut pulse has steps, which a sum of samples follows only as the samples get finer.
    time = np.arange(-3.5, 6.5, 1 / 1024) if span else sample_times(link, margin=40)
    signal = received_waveform(link, unit_grids(link), time, GAINS, DELAYS_S, doppler_hz)
    sampled = matched_filter(link, signal, time).reshape(link.symbols, -1).T
    assert abs(sampled - channel_matrix(link, GAINS, DELAYS_S, doppler_hz)).max() < tolerance


def test_white_noise_leaves_the_matched_filter_with_the_gram_matrix():
    link = Link(model="exact", subcarriers=3, slots=4, alpha=0.8)
    time = sample_times(link, margin=25)
    # Each sample of white noise of unit density has variance 1/dt, and these are all there are.
    impulses = np.eye(len(time)) / np.sqrt(time[1] - time[0])
    responses = matched_filter(link, impulses, time).reshape(len(time), -1)
    covariance = responses.T @ responses.conj()
    assert abs(covariance - noise_covariance(link)).max() < 1e-5
    assert abs(covariance - noise_covariance(Link(subcarriers=3, slots=4, alpha=0.8))).max() > 0.05


def test_the_waveform_is_the_papers_sum_term_by_term():
    link = Link(subcarriers=3, slots=2, alpha=0.9, rolloff=0.3)
    grid, time = np.arange(6).reshape(3, 2) * (1 + 0.5j), np.array([0.123, 1.456])

    def pulse(t):
        top = np.sin(np.pi * t * 0.7) + 1.2 * t * np.cos(np.pi * t * 1.3)
        return top / (np.pi * t * (1 - (1.2 * t) ** 2))

    expected = sum(
        value * pulse(time - 0.9 * n) * np.exp(2j * np.pi * m * (time - 0.9 * n))
        for (m, n), value in np.ndenumerate(grid)
    )
    assert waveform(link, grid[None], time)[0] == pytest.approx(expected)


def test_a_lone_symbol_has_the_papr_of_its_pulse():
    link, time = Link(subcarriers=1, slots=1), np.arange(8) / 8
    top = np.sin(np.pi * time * 0.7) + 1.2 * time * np.cos(np.pi * time * 1.3)
    power = np.append(0.7 + 1.2 / np.pi, top[1:] / (np.pi * time * (1 - 1.44 * time**2))[1:]) ** 2
    found = papr_db(link, child(root_key("papr"), np.arange(3)))
    assert found == pytest.approx(10 * np.log10(power.max() / power.mean()), abs=1e-5)
