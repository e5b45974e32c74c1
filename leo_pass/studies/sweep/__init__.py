"""The link with no orbit: error rates against SNR, power or elevation, PAPR, and one frame."""
