"""The physical layer: link budget, fading, waveforms, detectors and codes.

`phy.frames.simulate_frames` is the way in. Nothing here is public; use `leo_pass`.
"""

__all__: list[str] = []
