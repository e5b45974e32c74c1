"""The `sampled` model: frames back to back, through an amplifier."""
