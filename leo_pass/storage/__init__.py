"""Results on disk. A write either happens whole or leaves what was there."""
