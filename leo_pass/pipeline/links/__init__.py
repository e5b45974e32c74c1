"""The kinds of link. Each is a `Radio`, which has its modes, and an `ErrorModel`."""
