"""Bits to symbols, and estimates back to bits or their likelihoods."""
