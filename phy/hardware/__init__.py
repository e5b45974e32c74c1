"""What a real transmitter does to the samples."""
