"""How far the receiver with pilots searches."""

GREATEST_SHIFT = 0.11  # over B
GREATEST_RATE_HZ_S = 12e3  # that of Ka band, from 400 km
GREATEST_DRIFT = 1e-4  # of the sampling clock
EARLIEST, LATEST = -12, 36  # taps, in samples from the strongest
