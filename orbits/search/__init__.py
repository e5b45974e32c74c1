"""The pass search, and the choice of the serving satellite."""
