"""The separable model: its plain statement, and the kernels that must equal it."""
