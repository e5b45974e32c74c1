"""The statistics that are kept of each burst that goes to a receiver with pilots."""

from enum import IntEnum


class Statistic(IntEnum):
    """Indices into a burst's statistics. The estimates' errors are 0 unless it was `FOUND`."""

    MISSED = 0
    BAD_HEADER = 1
    FOUND = 2
    SNR_ERROR_DB = 3  # against the burst's own SNR, with its fade
    CFO_ERROR_SQUARED = 4  # Hz², of its mean
    CHANNEL_ERROR = 5  # over the channel's mean power of 1
