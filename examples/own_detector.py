"""A maximal-ratio detector with soft cancellation, against `lmmse` and `ep` on the same frames.

Arguments change the scenario: python own_detector.py sweep.frames=4000
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

import leo_pass as lp

Complexes = NDArray[np.complex128]
ROUNDS, DAMPING = 30, 0.4


def maximal_ratio(
    received: Complexes, channel: Complexes, noise_covariance: Complexes, points: Complexes
) -> tuple[Complexes, NDArray[np.float64]]:
    """Gather each symbol's energy from every sample, less what its neighbours put there."""
    matched = cho_solve(cho_factor(noise_covariance), channel).conj().T
    combined, coupling = matched @ received, matched @ channel
    energy = coupling.diagonal().real.copy()
    np.fill_diagonal(coupling, 0)
    leakage = abs(coupling) ** 2

    # What is believed of each symbol: its mean, and the power of what that leaves.
    mean, doubt = np.zeros(len(received), complex), np.ones(len(received))
    for _ in range(ROUNDS):
        estimates = (combined - coupling @ mean) / energy
        variances = 1 / energy + leakage @ doubt / energy**2
        chances = softmax(-(abs(estimates[:, None] - points) ** 2) / variances[:, None], axis=1)
        mean += DAMPING * (chances @ points - mean)
        doubt = (chances * abs(points - mean[:, None]) ** 2).sum(axis=1)
    return estimates, variances


if __name__ == "__main__":
    study = {
        "waveform.model": "exact",
        "waveform.subcarriers": 16,
        "waveform.slots": 8,
        "channel.profile": "awgn",
        "sweep.modes": [0.8],
        "sweep.points": [10, 12, 14, 16],
        "sweep.frames": 1000,
    }
    changes = dict(argument.split("=", 1) for argument in sys.argv[1:])
    scenario = lp.load_scenario("paper", study | changes)
    built_in = lp.sweep(scenario, vary={"waveform.detector": ["lmmse", "ep"]})
    tables = dict(list(built_in.groupby("waveform.detector", sort=False)))
    tables["maximal_ratio"] = lp.sweep(scenario, detector=maximal_ratio)
    print("Share of frames lost, with its 95% interval")
    for name, table in tables.items():
        for row in table.to_dict("records"):
            interval = f"{row['fer_low']:.3f} to {row['fer_high']:.3f}"
            print(f"{name!s:14}{row['snr_db']:3.0f} dB  {row['fer']:.3f} ({interval})")
