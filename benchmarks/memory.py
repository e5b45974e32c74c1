"""Peak memory of the runs that could outgrow it."""

import tempfile
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.constellations import write_polar
from benchmarks.timing import cost_of, settings


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _every_pass(write_polar(Path(folder)), Path(folder, "run"))
    _cut_pulse()


def _every_pass(elements: Path, out: Path) -> None:
    command = "compare", "--tle", elements, "--site", "52.0,4.4", "--engine", "table", "--force"
    cost_of(*command, "--out", out)  # compiles and calibrates
    peaks_mb = []
    for hours in (24, 240):
        cost = cost_of(*command, "--pass", "all", "--hours", hours, "--out", out)
        rows = pq.read_metadata(out / "epochs.parquet").num_rows
        peaks_mb.append(cost.peak_mb)
        print(f"{hours} hours of passes: {rows:,} rows, {cost.wall_s:.0f} s, {cost.peak_mb:.0f} MB")
    print(f"Ten times the hours take {peaks_mb[1] / peaks_mb[0]:.2f} times the memory")


def _cut_pulse() -> None:
    keys = "model=exact", "subcarriers=64", "slots=64", "pulse_span_symbols=6"
    waveform = settings(*(f"waveform.{each}" for each in keys))
    cost = cost_of("sweep", *waveform, "--mode", 0.8, "--snr", 20, "--frames", 2)
    print(f"Two frames of a cut pulse at 64x64: {cost.wall_s:.0f} s, {cost.peak_mb:.0f} MB")
