"""Thresholds and error tables, found by simulation."""
