"""Channel estimation from a burst's preamble and pilots."""
