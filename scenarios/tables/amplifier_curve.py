"""From an amplifier's table, as it was measured, to AM/AM and AM/PM curves from saturation."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from phy.arrays import Floats
from phy.hardware.amplifiers import Curve
from scenarios.tables.records import CurvePoint

_RIPPLE_DB = 0.05  # outputs this close are alike, as on the flat top of a measured curve
_INPUT_TOLERANCE_DB = 0.5
_PEAK_TOLERANCE_DB = 0.1


@lru_cache(maxsize=8)
def curve_of(rows: tuple[CurvePoint, ...]) -> Curve:
    """The rows in order of input, with saturation at an input of 0 dB and the phase unwrapped."""
    inputs_db, outputs_db, phases_deg = _columns(rows)
    inputs_db = inputs_db - saturation_offset_db(rows)
    phases_deg = np.unwrap(phases_deg, period=360)
    return tuple(zip(inputs_db.tolist(), outputs_db.tolist(), phases_deg.tolist(), strict=True))


def peak_output_db(rows: Sequence[CurvePoint]) -> float:
    return max((row.output_db for row in rows), default=0.0)


def saturation_offset_db(rows: Sequence[CurvePoint]) -> float:
    """The input of the greatest output, or 0 if the table can be taken as measured from saturation.

    A curve that falls past its peak, as a tube's does, saturates at that peak. One that only rises
    may count from anywhere past its knee, where the small-signal gain would reach the peak, as
    Rapp's model does. One that ends under 0 dB may have stopped short of saturation.
    """
    inputs_db, outputs_db, _ = _columns(rows)
    peak_db = outputs_db.max()
    top_db = inputs_db[outputs_db >= peak_db - _RIPPLE_DB]
    least_db, greatest_db = top_db[0], top_db[-1]
    if greatest_db == inputs_db[-1]:
        least_db = peak_db - (outputs_db - inputs_db).max()
        greatest_db = np.inf if peak_db < -_PEAK_TOLERANCE_DB else greatest_db
    if least_db - _INPUT_TOLERANCE_DB <= 0 <= greatest_db + _INPUT_TOLERANCE_DB:
        return 0.0
    return float(inputs_db[outputs_db.argmax()])


def curve_fault(rows: Sequence[CurvePoint]) -> str | None:
    """Why the table cannot be an amplifier's output against its input, if it cannot."""
    inputs_db, outputs_db, _ = _columns(rows)
    if outputs_db[-1] > outputs_db[0]:
        return None
    return (
        f"amplifier.curve's output_db is {outputs_db[0]:g} at an input_db of {inputs_db[0]:g}, and "
        f"no higher at {inputs_db[-1]:g}, but it must rise towards saturation. Give back-offs as "
        "negative numbers in both columns, and give the output's level, not the gain."
    )


def curve_warnings(rows: Sequence[CurvePoint]) -> list[str]:
    """Warnings for a table whose columns do not count from saturation."""
    warnings = []
    if offset_db := saturation_offset_db(rows):
        warnings.append(
            f"amplifier.curve's input_db does not count from saturation: its output is greatest at "
            f"an input of {offset_db:g}. That input is taken as 0 dB, and back-offs count from it. "
            "To choose another, take the saturating input off the input_db column."
        )
    if abs(peak_db := peak_output_db(rows)) > _PEAK_TOLERANCE_DB:
        warnings.append(
            f"amplifier.curve's greatest output_db is {peak_db:g}, so its output stops "
            f"{abs(peak_db):g} dB {'under' if peak_db < 0 else 'over'} the saturated power, with "
            "or without predistortion. If that row is saturation, take its level off the "
            "output_db column."
        )
    return warnings


def _columns(rows: Sequence[CurvePoint]) -> Floats:
    """Shape (3, rows), in order of input. A row that is repeated counts once."""
    return np.array(sorted({(row.input_db, row.output_db, row.phase_deg) for row in rows})).T
