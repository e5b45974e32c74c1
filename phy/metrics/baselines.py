"""What an ideal link would carry at a given SNR, in white noise and without fading."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy.data import read_table


def shannon_bit_per_hz(snr_db: ArrayLike) -> NDArray[np.float64]:
    """The capacity log2(1 + SNR), in bit/s per hertz."""
    return np.logaddexp2(0.0, _checked(snr_db) * (math.log2(10) / 10))


def dvbs2_bit_per_symbol(snr_db: ArrayLike) -> NDArray[np.float64]:
    """The efficiency of the best DVB-S2 MODCOD that works at Es/N0 = `snr_db`, or 0 if none does.

    The figures are tabulated, not simulated: ETSI EN 302 307-1, Table 13, for 64,800-bit frames
    without pilots. They are per symbol, so the pulse's excess bandwidth is not counted.
    """
    modcods = sorted(
        (float(row["ideal_esn0_db"]), float(row["spectral_efficiency_bit_per_symbol"]))
        for row in read_table("dvbs2_modcod")
    )
    needed_db, efficiency = np.transpose(modcods)
    # Some MODCODs need more power than a faster one, so the last one reached is not always best.
    best = np.maximum.accumulate(np.append(0.0, efficiency))
    return np.asarray(best[np.searchsorted(needed_db, _checked(snr_db), side="right")])


def _checked(snr_db: ArrayLike) -> NDArray[np.float64]:
    snr = np.asarray(snr_db, dtype=np.float64)
    if np.isnan(snr).any():
        raise ValueError("snr_db holds NaN; every value must be a number of decibels.")
    return snr
