"""The CFO, Doppler rate, clock offset and delays over which the receiver with pilots searches."""

MAX_CFO = 0.11  # over B
ACQUISITION_RANGE = 0.1  # up to which it misses no more bursts than with no CFO
MAX_DOPPLER_RATE_HZ_S = 12e3  # that of Ka band, from 400 km
MAX_CLOCK_OFFSET = 1e-4  # of the sampling clock
EARLIEST_TAP, LATEST_TAP = -12, 36  # taps, in samples from the strongest


def max_doppler_rate_hz_s(pilot_gap_s: float) -> float:
    """The Doppler rate to which it searches. Pilots that are far apart would alias a faster one."""
    return min(MAX_DOPPLER_RATE_HZ_S, 0.5 / pilot_gap_s**2)
