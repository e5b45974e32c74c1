"""Epochs as other programs read them: Mahimahi's traces and gr-satellites' Doppler files.

Each writer takes the epochs in parts, in order of time, since a campaign's may not fit in memory.
"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from phy.arrays import Floats

PACKET_BITS = 8 * 1500
_PACKETS_AT_ONCE = 1 << 20
_DOPPLER_STEP_S = 1.0


def write_mahimahi(file: BinaryIO, parts: Iterable[pd.DataFrame], packets: int) -> None:
    """A line for each packet, with the millisecond by which its last bit has arrived.

    The trace loops at its last line, so that one is put at the very end.
    """
    bits, end_s, written = 0.0, 0.0, 0
    for rows in parts:
        duration_s = rows["duration_s"].to_numpy()
        ends_s = end_s + np.cumsum(duration_s)
        sent = (rows["throughput_bps"] * rows["duration_s"]).to_numpy()
        # An interruption comes at the start of its epoch, so bits are counted back from the end.
        totals, airtime_s = bits + np.cumsum(sent), rows["airtime_s"].to_numpy()
        whole = min(int(totals[-1] / PACKET_BITS), packets - 1)
        for first in range(written, whole, _PACKETS_AT_ONCE):
            wanted = PACKET_BITS * (1.0 + np.arange(first, min(first + _PACKETS_AT_ONCE, whole)))
            k = np.searchsorted(totals, wanted)
            _write_times(file, ends_s[k] - (totals[k] - wanted) / sent[k] * airtime_s[k])
        bits, end_s, written = totals[-1], ends_s[-1], whole
    _write_times(file, np.array([end_s]))


def rescaled_bps(filled_bps: Floats, offered_bps: Floats, totals: Floats) -> Floats:
    """Filled throughputs, moved so that they deliver the bits that the run counted.

    `totals` are the bits counted, filled and offered. Whichever of the deliveries and the losses
    are too many are scaled down, so that no epoch passes what its mode offers.
    """
    counted, filled, offered = map(float, totals)
    if counted <= filled * (1 + 1e-12):
        return filled_bps * (counted / filled)
    return offered_bps - (offered_bps - filled_bps) * max(offered - counted, 0) / (offered - filled)


def _write_times(file: BinaryIO, time_s: Floats) -> None:
    whole_ms = np.maximum(np.ceil(1e3 * time_s - 1e-6), 1).astype(np.int64)
    csv.write_csv(pa.table({"ms": whole_ms}), file, csv.WriteOptions(include_header=False))


def write_doppler(
    file: BinaryIO,
    parts: Iterable[pd.DataFrame],
    doppler_hz: Callable[[pd.DataFrame, Floats], Floats],
) -> None:
    """POSIX time, and the shift that the signal carries.

    Its reader joins lines straight, so epochs of over a second are filled in. `doppler_hz` gives
    the shift at some instants of the pass that has those epochs.
    """
    for part in parts:
        for _, rows in part.dropna(subset="doppler_hz").groupby("pass_id", sort=False):
            time_s = (rows["time_utc"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
            shift_hz, duration_s = rows["doppler_hz"].to_numpy(), rows["duration_s"].to_numpy()
            if duration_s[0] > _DOPPLER_STEP_S:
                time_s = np.arange(time_s[0], time_s[-1] + duration_s[-1] - 1e-3, _DOPPLER_STEP_S)
                shift_hz = doppler_hz(rows, time_s.astype(np.float64))
            np.savetxt(file, np.column_stack([time_s, shift_hz]), "%.3f")


def is_mahimahi(path: Path) -> bool:
    return _starts_with(path, rb"\d+\n")


def is_doppler(path: Path) -> bool:
    return _starts_with(path, rb"-?\d+\.\d{3} -?\d+\.\d{3}\n")


def _starts_with(path: Path, line: bytes) -> bool:
    """These formats have no place for a mark, so ours are known by their form."""
    with path.open("rb") as file:
        lines = [file.readline(64) for _ in range(16)]
    return bool(lines[0]) and all(re.fullmatch(line, each) for each in lines if each)
