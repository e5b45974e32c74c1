"""From the rows of a phase-noise mask, as an analyser or a datasheet lists them, to L(f)."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

from phy.hardware.oscillator import PhaseNoise
from scenarios.tables.records import NoisePoint


@lru_cache(maxsize=8)
def mask_of(rows: tuple[NoisePoint, ...]) -> PhaseNoise:
    """The mask L(f), in order of offset.

    Two levels at one offset, as where an analyser's segments join, make a step.
    """
    distinct = _distinct(rows)
    if distinct[0].offset_hz > distinct[-1].offset_hz:
        distinct.reverse()
    distinct.sort(key=lambda row: row.offset_hz)
    return PhaseNoise(
        tuple(row.offset_hz for row in distinct), tuple(row.dbc_per_hz for row in distinct)
    )


def conflicting_offset_hz(rows: Sequence[NoisePoint]) -> float | None:
    """An offset with different levels in rows that are apart, as in two traces end to end."""
    seen: set[float] = set()
    for offset_hz, _ in groupby(row.offset_hz for row in _distinct(rows)):
        if offset_hz in seen:
            return offset_hz
        seen.add(offset_hz)
    return None


def _distinct(rows: Sequence[NoisePoint]) -> list[NoisePoint]:
    return list(dict.fromkeys(rows))
