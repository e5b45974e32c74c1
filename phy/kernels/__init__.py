"""Compiled kernels. Each is tested against a plain NumPy statement elsewhere in `phy`."""
