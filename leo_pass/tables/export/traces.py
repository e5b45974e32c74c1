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
    """Write a line for each packet, with the millisecond by which its last bit has arrived.

    The trace loops at its last line, so that one is put at the very end.
    """
    bits, end_s, written = 0.0, 0.0, 0
    for rows in parts:
        duration_s = rows["duration_s"].to_numpy()
        ends_s = end_s + np.cumsum(duration_s)
        epoch_bits = (rows["throughput_bps"] * rows["duration_s"]).to_numpy()
        # An interruption comes at the start of its epoch, so bits are counted back from the end.
        total_bits = bits + np.cumsum(epoch_bits)
        airtime_s = rows["airtime_s"].to_numpy()
        complete = min(int(total_bits[-1] / PACKET_BITS), packets - 1)
        for first in range(written, complete, _PACKETS_AT_ONCE):
            packet_end_bits = PACKET_BITS * (
                1.0 + np.arange(first, min(first + _PACKETS_AT_ONCE, complete))
            )
            k = np.searchsorted(total_bits, packet_end_bits)
            _write_times(
                file, ends_s[k] - (total_bits[k] - packet_end_bits) / epoch_bits[k] * airtime_s[k]
            )
        bits, end_s, written = total_bits[-1], ends_s[-1], complete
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
    doppler_at: Callable[[pd.DataFrame, Floats], Floats],
) -> None:
    """Write lines of POSIX time and Doppler shift in Hz.

    gr-satellites interpolates linearly, so epochs of over a second are filled in. `doppler_at`
    gives the shift at some instants of the pass that has those epochs.
    """
    for part in parts:
        for _, rows in part.dropna(subset="doppler_hz").groupby("pass_id", sort=False):
            time_s = (rows["time_utc"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
            doppler_hz = rows["doppler_hz"].to_numpy()
            duration_s = rows["duration_s"].to_numpy()
            if duration_s[0] > _DOPPLER_STEP_S:
                time_s = np.arange(time_s[0], time_s[-1] + duration_s[-1] - 1e-3, _DOPPLER_STEP_S)
                doppler_hz = doppler_at(rows, time_s.astype(np.float64))
            np.savetxt(file, np.column_stack([time_s, doppler_hz]), "%.3f")


def is_mahimahi(path: Path) -> bool:
    return _starts_with(path, rb"\d+\n")


def is_doppler(path: Path) -> bool:
    return _starts_with(path, rb"-?\d+\.\d{3} -?\d+\.\d{3}\n")


def _starts_with(path: Path, line: bytes) -> bool:
    """Whether a file's first lines all match. These formats have no place for a mark of ours."""
    with path.open("rb") as file:
        lines = [file.readline(64) for _ in range(16)]
    return bool(lines[0]) and all(re.fullmatch(line, each) for each in lines if each)
