"""A payload to samples, and back."""
