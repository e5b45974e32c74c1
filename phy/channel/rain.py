"""Weather that moves: how bad it is at each instant, as the share of the year that is worse.

It is the Gaussian process of ITU-R P.1853-2's synthesiser for rain. The recommendation maps it
through a log-normal fit to P.618 at one elevation. Here `weather.moving_attenuation` maps it
through P.618's own curve at each instant's elevation, so no fit's error comes in.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from phy.arrays import Floats
from phy.channel.shadowing import Process

# The recommendation filters one noise twice, and adds the two with these gains. The figures are
# from a published implementation, not from its text, and give a variance of 1.
_RATES_HZ, _GAINS = np.array([9.0186e-4, 5.0990e-5]), np.array([0.3746, 0.7738])
# Two independent processes with these shares of the variance have the same correlation.
_SHARES = _GAINS**2 + _GAINS.prod() * 2 * math.sqrt(_RATES_HZ.prod()) / _RATES_HZ.sum()
_SHARES /= _SHARES.sum()

# A fade grows about e-fold for each unit of the process, so this is its relative change in 1 s.
DRIFT_PER_ROOT_S = math.sqrt(2 * _SHARES @ _RATES_HZ)


def severity(process: Process) -> Floats:
    """N(0, 1), and high in heavy rain."""
    parts = [process(f"weather {k}", 1 / rate_hz) for k, rate_hz in enumerate(_RATES_HZ.tolist())]
    return np.asarray(np.sqrt(_SHARES) @ np.array(parts))


def held(found: Floats, after_s: Floats, at_start: float, percent: float) -> Floats:
    """`found`, given that `after_s` before it was at that percentage, and not `at_start`."""
    correlation = np.exp(-abs(after_s)[:, None] * _RATES_HZ) @ _SHARES
    return np.asarray(found + correlation * (-ndtri(percent / 100) - at_start))


def percent_worse(found: Floats) -> Floats:
    return np.asarray(100 * ndtr(-found))
