"""The waveform models as full MN×MN time-frequency matrices, in subcarrier-major order."""

from functools import lru_cache

import numpy as np

from phy.arrays import Complexes, Floats, Integers
from phy.link import Link
from phy.receivers.reception import NOISE_FLOOR
from phy.waveforms.pulse import Pulse


def channel_matrix(link: Link, gains: Complexes, delays_s: Floats, doppler_hz: Floats) -> Complexes:
    """H_TF of one frame, from its paths' gains h, delays τ and Dopplers ν.

    separable:      H[m,n; m,n']  = Σ h·exp(j2π(ν·n'·T_F − m·Δf·τ))·A((n − n')·T_F − τ, −ν)
    literal, exact: H[m,n; m',n'] = Σ h·exp(j2π(ν·n'·T_F − m·Δf·(τ + (n' − n)·T_F)))
                                       ·A((n − n')·T_F − τ, (m − m')·Δf − ν)
    """
    indices = np.ogrid[: link.subcarriers, : link.slots, : link.subcarriers, : link.slots]
    return _entries(link, gains, delays_s, doppler_hz, *indices).reshape(link.symbols, link.symbols)


def slot_panel(
    link: Link, gains: Complexes, delays_s: Floats, doppler_hz: Floats, slot: int
) -> tuple[slice, Complexes]:
    """One slot's columns of H_TF in slot-major order: the rows that a truncated pulse spans."""
    size, span = link.subcarriers, link.pulse_span_symbols or np.inf
    lags = (np.arange(link.slots) - slot) * link.alpha
    delays = delays_s * link.spacing_hz
    near = np.flatnonzero((lags > min(delays.min(), 0) - span) & (lags < delays.max() + span))
    n, m, m_in = np.ix_(near, np.arange(size), np.arange(size))
    entries = _entries(link, gains, delays_s, doppler_hz, m, n, m_in, np.array(slot))
    return slice(near[0] * size, (near[-1] + 1) * size), entries.reshape(-1, size)


def _entries(
    link: Link, gains: Complexes, delays_s: Floats, doppler_hz: Floats, *indices: Integers
) -> Complexes:
    """The entries of H_TF at `indices`, which are m, n, m' and n', and broadcast."""
    size_m = link.subcarriers
    size_n = link.slots
    alpha = link.alpha
    m, n, m_in, n_in = indices
    matrix = np.zeros(np.broadcast_shapes(*(each.shape for each in indices)), np.complex128)
    for gain, tau, nu in zip(
        gains, delays_s * link.spacing_hz, doppler_hz / link.spacing_hz, strict=True
    ):
        phase = nu * n_in * alpha - m * tau
        if link.model != "separable":
            phase = phase - m * (n_in - n) * alpha
        ambiguity = _path_ambiguity(link, tau, nu)[m - m_in + size_m - 1, n - n_in + size_n - 1]
        matrix += gain * np.exp(2j * np.pi * phase) * ambiguity
    return matrix


@lru_cache(maxsize=64)  # the frames of a sweep or a calibration mostly share their Dopplers
def _path_ambiguity(link: Link, tau: float, nu: float) -> Complexes:
    """One path's ambiguity function A, by m − m' and n − n' from their least values."""
    pulse = Pulse(link.rolloff, link.pulse_span_symbols)
    m_lags, lags = np.ogrid[1 - link.subcarriers : link.subcarriers, 1 - link.slots : link.slots]
    if link.model == "separable":
        return np.asarray(pulse.ambiguity(lags * link.alpha - tau, -nu) * (m_lags == 0))
    return pulse.ambiguity(lags * link.alpha - tau, m_lags - nu)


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
