"""What kernels are built from. Each kernel itself sits beside its plain NumPy statement."""
