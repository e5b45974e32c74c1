"""A decoded recording, as the terminal shows it."""

from collections.abc import Sequence

import pandas as pd

from leo_pass.views.text.layout import paragraph, table_lines
from leo_pass.views.text.phrases import Row

_HEADER = "time s", "mode", "frequency Hz", "level dB", "SNR dB", "EVM %", "frames lost"


def decoding_text(bursts: pd.DataFrame, length: int | None, missing: Sequence[range]) -> str:
    if not len(bursts):
        return paragraph(
            "No burst was found. Check the sampling rate, the datatype and the band. A signal over "
            "a tenth of the band from the recording's centre needs --shift, or --tle if Doppler "
            "moved it. A mirrored spectrum needs --swap-iq."
        )
    frames, lost = bursts["frames"].sum(), bursts["frames_lost"].sum()
    lines = table_lines(_HEADER, list(map(_cells, bursts.to_dict("records"))), "><>>>><")
    counts = (
        f"Bursts found: {len(bursts):,}. Headers valid: {bursts['header_valid'].sum():,}. Frames "
        f"valid: {frames - lost:,} of {frames:,}."
    )
    verdict = f"The payload is whole: {length or 0:,} bytes."
    if length is None:
        verdict = "No frame arrived, so nothing was written."
    elif missing:
        spans = ", ".join(f"{each.start}-{each.stop - 1}" for each in missing)
        verdict = (
            f"{sum(map(len, missing)):,} of the payload's {length:,} bytes are lost, and are zeros "
            f"in it: {spans}."
        )
    return "\n".join([*lines, "", counts, paragraph(verdict)])


def _cells(row: Row) -> list[str]:
    time = f"{row['time_s']:.6f}"
    cfo = f"{row['frequency_error_hz']:+.1f}"
    if not row["header_valid"]:
        return [time, "unknown", cfo, "", "", "", "all"]
    lost = "all" if row["frames_lost"] == row["frames"] else row["lost"] or "none"
    levels = (f"{value:.1f}" for value in (row["level_db"], row["snr_db"], 100 * row["evm"]))
    return [time, row["mode"], cfo, *levels, lost]
