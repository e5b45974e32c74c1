"""Packing, coding, both, and OFDM over one pass of a 3GPP link, on the same draws.

Arguments change the scenario: python packing_or_coding.py waveform.model=exact
"""

import sys

import numpy as np
from scipy.stats import t

import leo_pass as lp

CODES = ["qpsk-1/3", "qpsk-1/2", "qpsk-3/4", "16qam-1/2", "16qam-5/8", "16qam-3/4", "16qam-7/8"]
BEST_CODE = "16qam-1/2"  # of these, the one with which packing alone delivers most on `separable`


class Among:
    """The mode with the highest calibrated throughput, from a shortlist."""

    def __init__(self, name: str, modes: list[str]) -> None:
        self.name, self.modes = name, modes

    def reset(self, context: lp.PolicyContext) -> None:
        self.context, self.columns = context, [context.modes.index(mode) for mode in self.modes]

    def choose(self, seen: lp.Observation) -> str:
        throughput = self.context.expected_throughput(seen.snr_estimate_db)[self.columns]
        return self.modes[int(throughput.argmax())]


policies = [
    Among("coding", [f"{code}@1.0" for code in CODES]),
    Among("packing", [f"{BEST_CODE}@{alpha}" for alpha in (1.0, 0.9, 0.8)]),
    Among(
        "both", [f"{code}@{alpha}" for code in CODES for alpha in (1.0, 0.8)] + [f"{BEST_CODE}@0.9"]
    ),
    Among("ofdm", [f"{code}@ofdm" for code in CODES]),
]
modes = list(dict.fromkeys(mode for policy in policies for mode in policy.modes))
study = {
    "controller.modes": modes,
    "controller.thresholds_db": [0] * len(modes),  # no policy here reads them
    "controller.calibration_frames": 512,
    "run.frames_per_epoch": 4,
    "run.repeats": 8,
}
changes = dict(argument.split("=", 1) for argument in sys.argv[1:])
run = lp.compare(lp.load_scenario("3gpp-sc6", study | changes), policies)

delivered = run.summary.pivot(index="repeat", columns="policy", values="delivered_bits")
for row in run.totals.to_dict("records"):
    gain = 100 * (delivered[row["policy"]] / delivered["coding"] - 1)
    half = t.ppf(0.975, len(gain) - 1) * gain.std() / np.sqrt(len(gain))
    print(
        f"{row['policy']:8} {row['normalized_throughput']:.3f} "
        f"({row['normalized_throughput_low']:.3f} to {row['normalized_throughput_high']:.3f})  "
        f"{gain.mean():+.1f} ± {half:.1f}% against coding"
    )
nyquist_bps = run.totals["throughput_bps"].iloc[0] / run.totals["normalized_throughput"].iloc[0]
print(
    (run.epochs[["dvbs2_tabulated_bps", "shannon_bps"]].mean() / nyquist_bps).round(3).to_string()
)
