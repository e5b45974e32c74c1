"""Results in words and as plain tables, at most 100 columns wide."""
