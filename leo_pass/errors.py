"""What can go wrong."""

from collections.abc import Iterator
from contextlib import contextmanager

from orbits import OrbitError
from phy.channel.losses import WeatherError
from scenarios.errors import InputError, suggestion

__all__ = [
    "DetectorError",
    "EstimatorError",
    "InputError",
    "NoPassError",
    "PolicyError",
    "ResultWarning",
    "WaveformError",
    "suggestion",
]


class NoPassError(RuntimeError):
    """The input is sound, but there is no pass to simulate."""


class PolicyError(InputError):
    """A user's policy raised, or chose a mode that does not exist."""


class DetectorError(InputError):
    """A user's detector raised, or returned what cannot be estimates."""


class EstimatorError(InputError):
    """A user's channel estimator raised, or returned what cannot be taps."""


class WaveformError(InputError):
    """A user's waveform raised, or is not a unitary transform."""


class ResultWarning(UserWarning):
    """Something that makes a result less trustworthy, or other than what was asked for."""


@contextmanager
def input_errors() -> Iterator[None]:
    """Let callers catch every kind of bad input as InputError. Also serves as a decorator."""
    try:
        yield
    except OrbitError as error:
        raise InputError(str(error)) from None
    except WeatherError as error:
        raise InputError(f"weather.exceedance_percent is set: {error}") from None
