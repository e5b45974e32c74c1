"""A run's tables as other programs read them."""
