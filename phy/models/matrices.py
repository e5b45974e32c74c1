"""The waveform models as full MN×MN time-frequency matrices, in subcarrier-major order."""

from functools import lru_cache

import numpy as np

from phy.arrays import Complexes, Floats
from phy.link import Link
from phy.receivers.reception import NOISE_FLOOR
from phy.waveforms.pulse import Pulse


def channel_matrix(link: Link, gains: Complexes, delays_s: Floats, doppler_hz: Floats) -> Complexes:
    """H_TF of one frame, from its paths' gains h, delays τ and Dopplers ν.

    separable:      H[m,n; m,n']  = Σ h·exp(j2π(ν·n'·T_F − m·Δf·τ))·A((n − n')·T_F − τ, −ν)
    literal, exact: H[m,n; m',n'] = Σ h·exp(j2π(ν·n'·T_F − m·Δf·(τ + (n' − n)·T_F)))
                                       ·A((n − n')·T_F − τ, (m − m')·Δf − ν)
    """
    size_m, size_n, alpha = link.subcarriers, link.slots, link.alpha
    m, n, m_in, n_in = np.ogrid[:size_m, :size_n, :size_m, :size_n]
    matrix = np.zeros((size_m, size_n, size_m, size_n), np.complex128)
    for gain, tau, nu in zip(
        gains, delays_s * link.spacing_hz, doppler_hz / link.spacing_hz, strict=True
    ):
        phase = nu * n_in * alpha - m * tau
        if link.model != "separable":
            phase = phase - m * (n_in - n) * alpha
        overlap = _overlaps(link, tau, nu)[m - m_in + size_m - 1, n - n_in + size_n - 1]
        matrix += gain * np.exp(2j * np.pi * phase) * overlap
    return matrix.reshape(link.symbols, link.symbols)


@lru_cache(maxsize=64)  # the frames of a sweep or a calibration mostly share their shifts
def _overlaps(link: Link, tau: float, nu: float) -> Complexes:
    """One path's A, by m − m' and n − n', from their least values."""
    pulse = Pulse(link.rolloff, link.pulse_span_symbols)
    shifts, lags = np.ogrid[1 - link.subcarriers : link.subcarriers, 1 - link.slots : link.slots]
    if link.model == "separable":
        return np.asarray(pulse.ambiguity(lags * link.alpha - tau, -nu) * (shifts == 0))
    return pulse.ambiguity(lags * link.alpha - tau, shifts - nu)


def time_correlation(link: Link) -> Floats:
    """G_time[n, n'] = p((n − n')·T_F), with the noise floor."""
    lags = np.subtract.outer(np.arange(link.slots), np.arange(link.slots))
    pulse = Pulse(link.rolloff, link.pulse_span_symbols)
    return pulse.centred_ambiguity(lags * link.alpha, 0.0) + NOISE_FLOOR * np.eye(link.slots)


@lru_cache(maxsize=4)
def noise_covariance(link: Link) -> Complexes:
    """R: the pulses' Gram matrix for `exact`, else G_time on each subcarrier alone."""
    if link.model != "exact":
        return np.kron(np.eye(link.subcarriers), time_correlation(link)).astype(np.complex128)
    gram = channel_matrix(link, np.ones(1, np.complex128), np.zeros(1), np.zeros(1))
    return gram + NOISE_FLOOR * np.eye(link.symbols)
