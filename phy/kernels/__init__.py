"""Compiled kernels. Each has a plain NumPy statement elsewhere in `phy` that it is tested against."""
