"""From the simulated sums to the contest's rows. Each shadowing trace is one sample."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from leo_pass.studies.contest.delivery import ModeSet
from leo_pass.studies.contest.rivals import NYQUIST
from phy.arrays import Floats
from phy.bursts.transmitter import emission_of
from phy.link import OFDM
from phy.metrics.intervals import student_95

Row = dict[str, Any]
Sums = Mapping[str, Floats]  # by rival: [trace, mode, (seconds, bits, bursts, bursts × FER)]


def result_rows(sums: Sums, band_hz: float) -> list[Row]:
    """A row for each rival: its spectral efficiency, and its gain over Nyquist single carrier."""
    rows = []
    nyquist_bits = sums[NYQUIST].sum(axis=1)[:, 1]
    for rival, rival_sums in sums.items():
        time_s, bits, bursts, lost = rival_sums.sum(axis=1).T
        rows.append(
            {"rival": rival, "fer": lost.sum() / bursts.sum(), "bursts": round(bursts.sum())}
            | _ratio("spectral_efficiency_bit_per_s_hz", bits, time_s * band_hz)
            | _ratio("gain_over_nyquist", bits - nyquist_bits, nyquist_bits)
        )
    return rows


def mode_rows(mode_sets: Mapping[str, ModeSet], sums: Sums) -> list[Row]:
    """A row for each rival and mode: its design, and its share of the time."""
    rows = []
    for rival, mode_set in mode_sets.items():
        time_s = sums[rival][..., 0].sum(axis=0)
        for k, link in enumerate(mode_set.links):
            emission = emission_of(link)
            is_ofdm = link.model == OFDM
            shaping = "guard_carriers", "window_ratio", "prefix_ratio"
            rows.append(
                {
                    "rival": rival,
                    "mode": mode_set.modes[k].name,
                    "rate_bit_per_s_hz": link.payload_bits / link.frame_s / link.band_hz,
                    "needed_snr_db": mode_set.needed_db[k],
                    "fraction": time_s[k] / time_s.sum(),
                    "alpha": link.alpha,
                    "rolloff": math.nan if is_ofdm else link.rolloff,
                    "subcarriers": link.subcarriers,
                    **{name: getattr(link, name) * is_ofdm for name in shaping},
                    "overhead_fraction": link.overhead_fraction,
                    "input_backoff_db": link.input_backoff_db,
                    "output_backoff_db": emission.output_backoff_db,
                    "aclr_db": emission.aclr_db,
                }
            )
    return rows


@np.errstate(invalid="ignore", divide="ignore")
def _ratio(name: str, numerators: Floats, denominators: Floats) -> Row:
    """The columns of a ratio of sums over traces, with its 95% interval.

    The interval is Student's, from each trace's residual: numerator − ratio × denominator.
    """
    ratio = numerators.sum() / denominators.sum()
    count = len(numerators)
    residual_std = np.std(numerators - ratio * denominators, ddof=1)
    half_width = student_95(count) * residual_std * np.sqrt(count) / denominators.sum()
    return {name: ratio, f"{name}_low": ratio - half_width, f"{name}_high": ratio + half_width}
