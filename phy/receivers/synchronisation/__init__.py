"""Finding a burst in samples: its timing, carrier frequency offset (CFO) and Doppler rate."""
