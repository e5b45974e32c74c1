"""Detectors: from a reception to an estimate of each symbol."""
