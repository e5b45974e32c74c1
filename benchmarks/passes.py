"""Frames a CPU second in `leo-pass simulate` on the `paper` preset, and how that scales."""

import math
import os
import tempfile
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from benchmarks.timing import Cost, cost_of, dense_solves_per_cpu_s, settings

# Those that the preset calibrates to, so that every case picks the same modes.
_THRESHOLDS = "controller.thresholds_db=[23.4,23.7,26.0]"
_QUICK_START = "controller.calibration_frames=128"  # it is subtracted, however long it takes
_EXACT, _EP = "waveform.model=exact", "waveform.detector=ep"
_CODED = 'controller.modes=["qpsk-1/2@1.0","qpsk-1/2@0.9","qpsk-1/2@0.8"]'
_CASES: dict[str, tuple[int | str, tuple[str, ...]]] = {
    "separable, LMMSE, QPSK": ("all", ()),
    "the same with 16-QAM": (400, ("waveform.modulation=16qam",)),
    "the same with a terminal at 10 m/s": (400, ("channel.terminal_speed_m_s=10",)),
    "separable, EP, QPSK": (200, (_EP,)),
    "exact, LMMSE, QPSK": (32, (_EXACT,)),
    "exact, LMMSE, 16-QAM": (8, (_EXACT, "waveform.modulation=16qam")),
    "exact, LMMSE, coded QPSK": (8, (_EXACT, _CODED)),
    "exact, EP, QPSK": (8, (_EXACT, _EP)),
}
_REPEATS = 2


@dataclass(frozen=True)
class Measured:
    whole: Cost
    frames: int
    frames_per_cpu_s: float  # with start-up subtracted
    frames_per_s: float
    pass_s: float


def measure(frames: int | str, *keys: str, workers: int = 1, repeats: int = _REPEATS) -> Measured:
    """Start-up is the same command with one frame in each epoch. Each is the best of `repeats`."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        command = (
            "simulate",
            *settings(_THRESHOLDS, _QUICK_START, *keys),
            "--workers",
            workers,
            "--out",
            folder,
        )
        for count in (1, frames):
            tries = repeats + (count == 1)  # the first may compile
            costs = [cost_of(*command, "--force", "--frames", count) for _ in range(tries)]
            epochs = pd.read_parquet(Path(folder, "epochs.parquet"))
            found.append((min(costs, key=attrgetter("wall_s")), int(epochs["frames"].sum())))
    (start, few), (whole, many) = found
    rates = (many - few) / (whole.cpu_s - start.cpu_s), (many - few) / (whole.wall_s - start.wall_s)
    return Measured(whole, many, *rates, float(epochs["duration_s"].sum()))


def speed() -> None:
    yardstick, rates = dense_solves_per_cpu_s(), {}
    print(f"{'work':36}{'frames/CPU s':>14}{'× yardstick':>13}")
    for name, (frames, keys) in _CASES.items():
        rates[name] = measure(frames, *keys)
        rate = rates[name].frames_per_cpu_s
        print(f"{name:36}{rate:14,.0f}{rate / yardstick:13,.1f}")
    for model in ("separable", "exact"):
        lmmse, ep = (rates[f"{model}, {each}, QPSK"].frames_per_cpu_s for each in ("LMMSE", "EP"))
        print(f"EP costs {lmmse / ep:.1f} times LMMSE on {model}")
    one, two = rates["separable, LMMSE, QPSK"], measure("all", workers=2)
    print(f"Two workers are {two.frames_per_s / one.frames_per_s:.2f} times as fast as one")
    print(
        f"Every frame of the pass ({two.frames:,} in {two.pass_s:.0f} s) takes "
        f"{two.whole.wall_s:.1f} s with start-up and the report: "
        f"{two.pass_s / two.whole.wall_s:.0f} times real time"
    )


def scaling() -> None:
    print(f"{'grid':8}{'frames':>11}{'µs/frame':>10}{'ns/symbol':>11}{'peak MB':>9}")
    for subcarriers, slots in ((32, 16), (256, 16), (64, 64)):
        grid = f"waveform.subcarriers={subcarriers}", f"waveform.slots={slots}"
        every = math.ceil(15e3 / slots / 0.85)
        # Ten times a whole pass on the larger grids would take many minutes.
        for frames in (every, 10 * every) if subcarriers == 32 else (every // 10, every):
            found = measure(frames, *grid, workers=2, repeats=1)
            each_us = 1e6 / found.frames_per_cpu_s
            print(
                f"{f'{subcarriers}x{slots}':8}{found.frames:11,}{each_us:10.1f}"
                f"{1e3 * each_us / subcarriers / slots:11.1f}{found.whole.peak_mb:9.0f}"
            )


def calibration() -> None:
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, LEO_PASS_CACHE=empty):
        first, again = (cost_of("calibrate", "--workers", 2).wall_s for _ in range(2))
    print(f"`leo-pass calibrate` takes {first:.1f} s, and {again:.1f} s once it is cached")
