"""Service from a constellation, over many sites and days."""
