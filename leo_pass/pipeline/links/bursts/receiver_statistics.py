"""From the sums of bursts' statistics to the columns that a receiver with pilots adds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Floats
from phy.bursts.statistics import Statistic


@np.errstate(invalid="ignore", divide="ignore")
def receiver_columns(statistics: Floats) -> dict[str, NDArray[Any]]:
    """The last axis is by `Statistic`. Errors are NaN where no burst was found."""
    means = statistics / statistics[..., Statistic.FOUND, None]
    return {
        "bursts_missed": statistics[..., Statistic.MISSED].astype(np.int64),
        "headers_lost": statistics[..., Statistic.BAD_HEADER].astype(np.int64),
        "snr_error_db": means[..., Statistic.SNR_ERROR_DB],
        "frequency_error_hz": np.sqrt(means[..., Statistic.CFO_ERROR_SQUARED]),
        "channel_error_db": 10 * np.log10(means[..., Statistic.CHANNEL_ERROR]),
    }
