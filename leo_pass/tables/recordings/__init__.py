"""Files of complex samples: SigMF with its archives, WAV, and bare samples."""
