"""The one exception that this package raises for bad input."""


class OrbitError(ValueError):
    """Bad input. The message is complete and can be shown to a user as it is."""


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside [low, high], NaN included."""
    if not low <= value <= high:
        raise OrbitError(f"{name} is {value:.10g}, but must be from {low:.10g} to {high:.10g}.")
