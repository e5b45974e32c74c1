"""The fair comparison: every waveform at its best, on one link and the same draws."""
