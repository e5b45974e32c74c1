"""The link at each epoch of a contact: geometry, losses, SNR and Doppler."""
