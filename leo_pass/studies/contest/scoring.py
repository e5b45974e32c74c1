"""From the flights' sums to the contest's rows. Each shadowing trace is one sample."""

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
Sums = Mapping[str, Floats]  # by rival: [trace, mode, what `fly` gives]


def result_rows(sums: Sums, band_hz: float) -> list[Row]:
    rows, nyquist_bits = [], sums[NYQUIST].sum(axis=1)[:, 1]
    for rival, own in sums.items():
        time_s, bits, bursts, lost = own.sum(axis=1).T
        rows.append(
            {"rival": rival, "fer": lost.sum() / bursts.sum(), "bursts": round(bursts.sum())}
            | _ratio("spectral_efficiency_bit_per_s_hz", bits, time_s * band_hz)
            | _ratio("gain_over_nyquist", bits - nyquist_bits, nyquist_bits)
        )
    return rows


def mode_rows(mode_sets: Mapping[str, ModeSet], sums: Sums) -> list[Row]:
    rows = []
    for rival, mode_set in mode_sets.items():
        time_s = sums[rival][..., 0].sum(axis=0)
        for k, link in enumerate(mode_set.links):
            emitted, ofdm = emission_of(link), link.model == OFDM
            shaping = "guard_carriers", "window_ratio", "prefix_ratio"
            rows.append(
                {
                    "rival": rival,
                    "mode": mode_set.modes[k].name,
                    "rate_bit_per_s_hz": link.payload_bits / link.frame_s / link.band_hz,
                    "needed_snr_db": mode_set.needed_db[k],
                    "fraction": time_s[k] / time_s.sum(),
                    "alpha": link.alpha,
                    "rolloff": math.nan if ofdm else link.rolloff,
                    "subcarriers": link.subcarriers,
                    **{name: getattr(link, name) * ofdm for name in shaping},
                    "overhead_fraction": link.overhead_fraction,
                    "input_backoff_db": link.input_backoff_db,
                    "output_backoff_db": emitted.output_backoff_db,
                    "aclr_db": emitted.aclr_db,
                }
            )
    return rows


@np.errstate(invalid="ignore", divide="ignore")
def _ratio(name: str, above: Floats, below: Floats) -> Row:
    """A ratio of sums, with Student's interval from what each trace leaves of it."""
    ratio, count = above.sum() / below.sum(), len(above)
    half = student_95(count) * np.std(above - ratio * below, ddof=1) * np.sqrt(count) / below.sum()
    return {name: ratio, f"{name}_low": ratio - half, f"{name}_high": ratio + half}
