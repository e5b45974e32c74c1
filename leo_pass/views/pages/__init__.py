"""The pages that hold figures."""
