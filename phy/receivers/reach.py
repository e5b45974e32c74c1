"""How far the receiver with pilots searches."""

GREATEST_SHIFT = 0.11  # over B
FREE_SHIFT = 0.1  # up to which it misses no more bursts than with none
GREATEST_RATE_HZ_S = 12e3  # that of Ka band, from 400 km
GREATEST_DRIFT = 1e-4  # of the sampling clock
EARLIEST, LATEST = -12, 36  # taps, in samples from the strongest


def greatest_rate_hz_s(pilot_gap_s: float) -> float:
    """The Doppler rate to which it searches. Pilots that are far apart would alias a faster one."""
    return min(GREATEST_RATE_HZ_S, 0.5 / pilot_gap_s**2)
