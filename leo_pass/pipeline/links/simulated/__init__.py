"""What lone frames and bursts share: their errors come from sending bits."""
