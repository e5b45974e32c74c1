"""Sums over epochs that add up across passes, and the figures and intervals that they give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from leo_pass.radio import Radio
from phy.arrays import Floats
from phy.intervals import Z_95, ber_interval, share_interval, student_95


@dataclass(frozen=True)
class Tally:
    """The first axis of each array is the policy."""

    duration_s: Floats
    outage_s: Floats
    violation_s: Floats
    available_s: Floats
    mode_s: Floats  # [policy, mode]
    switches: Floats
    energy_s: Floats  # time weighted by power, which is 1 at the Nyquist rate
    frames: Floats  # simulated
    frame_errors: Floats
    # From here on, each epoch is scaled from the frames simulated to those that it would send.
    sent_frames: Floats
    lost_frames: Floats
    wrong_bits: Floats
    wrong_bit_squares: Floats
    wrong_bit_variance: Floats
    offered_bits: Floats  # what would arrive with no frame lost
    frame_weight_squares: Floats  # over frames, of the offered bits that each stands for
    delivered_bits: Floats
    covariance: Floats  # [policy, policy], of delivered bits
    apart_s: Floats  # [policy, policy], time in different modes
    # The table's error does not average out: the ends of its intervals move the totals this far.
    table_gain_bits: Floats  # [policy, mode]
    table_loss_bits: Floats  # [policy, mode]
    table_fewer_wrong_bits: Floats
    table_more_wrong_bits: Floats

    @classmethod
    def idle(cls, policies: int, modes: int, duration_s: float) -> "Tally":
        """Time with no satellite, which is an outage."""
        widths = {
            "mode_s": modes,
            "table_gain_bits": modes,
            "table_loss_bits": modes,
            "covariance": policies,
            "apart_s": policies,
        }
        sums = {f.name: np.zeros(policies) for f in fields(cls)}
        sums |= {name: np.zeros((policies, width)) for name, width in widths.items()}
        for name in ("duration_s", "outage_s", "violation_s"):
            sums[name] += duration_s
        return cls(**sums)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


@np.errstate(invalid="ignore")  # with no frames at all, rates are NaN
def summarise(
    repeats: Sequence[Tally], radio: Radio, names: Sequence[str], fixed: Sequence[bool]
) -> list[dict[str, Any]]:
    """One row for each policy, from one tally for each independent shadowing trace.

    With one trace the intervals hold for that trace. With several they also span the spread
    between traces, and counts are means over the traces.
    """
    total = reduce(add, repeats)
    delivered = total.delivered_bits
    across = _across([each.delivered_bits for each in repeats])
    errors_across = _across([each.wrong_bits for each in repeats])
    best = max((p for p in range(len(names)) if fixed[p]), key=delivered.__getitem__, default=None)
    rows = []
    for p, name in enumerate(names):
        duration_s = total.duration_s[p]
        reference_bits = radio.nyquist_bps * duration_s
        efficiency = delivered[p] / (radio.nyquist_bps * total.energy_s[p])
        low_bits, high_bits = _delivered_interval(total, p, across[p, p])
        ber_low, ber_high = _ber_interval(total, p, errors_across[p, p])
        gain, gain_error = _gain(total, p, best, across)
        rows.append(
            {
                "policy": name,
                "duration_s": duration_s / len(repeats),
                "delivered_bits": delivered[p] / len(repeats),
                "throughput_bps": delivered[p] / duration_s,
                "normalized_throughput": delivered[p] / reference_bits,
                "normalized_throughput_low": low_bits / reference_bits,
                "normalized_throughput_high": high_bits / reference_bits,
                "normalized_energy_efficiency": efficiency,
                "energy_efficiency_bit_per_j": float(radio.bit_per_j(efficiency)),
                "ber": total.wrong_bits[p] / total.offered_bits[p],
                "ber_low": ber_low,
                "ber_high": ber_high,
                "fer": total.lost_frames[p] / total.sent_frames[p],
                "availability": min(total.available_s[p] / duration_s, 1.0),
                "outage_fraction": total.outage_s[p] / duration_s,
                "violation_fraction": total.violation_s[p] / duration_s,
                "switches": round(total.switches[p] / len(repeats)),
                "best_fixed": "" if best is None else names[best],
                "gain_over_best_fixed": gain,
                "gain_over_best_fixed_low": max(gain - gain_error, -1.0),
                "gain_over_best_fixed_high": gain + gain_error,
            }
        )
    return rows


def _across(totals: Sequence[Floats]) -> Floats:
    """The covariance of a sum over traces, widened so that ±1.96σ is Student's interval."""
    count, policies = np.shape(totals)
    if count < 2:
        return np.zeros((policies, policies))
    covariance = np.atleast_2d(np.cov(np.array(totals), rowvar=False))
    return np.asarray(count * covariance * (student_95(count) / Z_95) ** 2)


def _delivered_interval(total: Tally, p: int, across: float) -> tuple[float, float]:
    """Clopper-Pearson on the lost share, at the number of frames that its variance is worth."""
    offered, delivered = total.offered_bits[p], total.delivered_bits[p]
    within = total.covariance[p, p]
    if offered == 0:
        return 0.0, 0.0
    lost = min(max(1 - delivered / offered, 0.0), 1.0)
    trials = offered**2 / total.frame_weight_squares[p]
    if within > 0 and 0 < lost < 1:
        trials = lost * (1 - lost) * offered**2 / within
    least, most = share_interval(lost * trials, trials)
    spread = Z_95 * np.sqrt(across)
    low = min(offered * (1 - most), delivered - spread)
    high = max(offered * (1 - least), delivered + spread)
    shifts = total.table_loss_bits[p].sum(), total.table_gain_bits[p].sum()
    return _widened(delivered, low, high, *shifts)


def _ber_interval(total: Tally, p: int, across: float) -> tuple[float, float]:
    bits, wrong = total.offered_bits[p], total.wrong_bits[p]
    if bits == 0:
        return 0.0, 1.0
    low, high = ber_interval(
        bits=bits,
        frames=bits**2 / total.frame_weight_squares[p],
        frame_errors=total.frame_errors[p],
        errors=wrong,
        squares=total.wrong_bit_squares[p],
        variance=max(total.wrong_bit_variance[p], across),
    )
    shifts = total.table_fewer_wrong_bits[p] / bits, total.table_more_wrong_bits[p] / bits
    low, high = _widened(wrong / bits, low, high, *shifts)
    return low, min(high, 1.0)


def _widened(value: float, low: float, high: float, down: float, up: float) -> tuple[float, float]:
    """An interval with a further, independent error on each side."""
    return max(value - math.hypot(value - low, down), 0.0), value + math.hypot(high - value, up)


def _gain(total: Tally, p: int, best: int | None, across: Floats) -> tuple[float, float]:
    """The relative gain over policy `best`, and the half-width of its paired interval."""
    if best is None or total.delivered_bits[best] == 0:
        return np.nan, np.nan
    ratio = total.delivered_bits[p] / total.delivered_bits[best]
    if not total.apart_s[p, best]:
        return float(ratio - 1), 0.0
    variance = max(
        c[p, p] - 2 * ratio * c[p, best] + ratio**2 * c[best, best]
        for c in (total.covariance, across)
    )
    # One frame's worth, so that two policies that lost the same frames still get an interval.
    variance = max(variance, 0.0) + total.frame_weight_squares[p] / total.frames[p]
    shift = np.maximum(total.table_gain_bits, total.table_loss_bits) / Z_95
    variance += ((shift[p] - ratio * shift[best]) ** 2).sum()
    return float(ratio - 1), float(Z_95 * np.sqrt(variance) / total.delivered_bits[best])
