"""Frames sent back to back, with plain samples between the stages.

bits → code → symbols → waveform → amplifier → paths → noise → detector → decoder → bits
"""
