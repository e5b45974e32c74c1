"""Symbols to a signal: the transforms, the pulse, and the waveform in time."""
