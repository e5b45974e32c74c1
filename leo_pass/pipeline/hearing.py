"""From the sums of bursts' notes to the columns that a receiver with pilots adds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Floats
from phy.bursts.notes import Note


@np.errstate(invalid="ignore", divide="ignore")
def hearing_columns(notes: Floats) -> dict[str, NDArray[Any]]:
    """The last axis is by `Note`. Errors are NaN where no burst was heard."""
    means = notes / notes[..., Note.HEARD, None]
    return {
        "bursts_missed": notes[..., Note.MISSED].astype(np.int64),
        "headers_lost": notes[..., Note.BAD_HEADER].astype(np.int64),
        "snr_error_db": means[..., Note.SNR_ERROR_DB],
        "frequency_error_hz": np.sqrt(means[..., Note.SHIFT_ERROR_SQUARED]),
        "channel_error_db": 10 * np.log10(means[..., Note.CHANNEL_ERROR]),
    }
