"""What can go wrong, besides `scenarios.InputError`."""

from collections.abc import Iterator
from contextlib import contextmanager

from orbits import OrbitError
from scenarios import InputError


class NoPassError(RuntimeError):
    """The input is sound, but there is no pass to simulate."""


class PolicyError(InputError):
    """A user's policy raised, or chose a mode that does not exist."""


class ResultWarning(UserWarning):
    """Something that makes a result less trustworthy, or other than what was asked for."""


@contextmanager
def orbit_errors() -> Iterator[None]:
    """Let callers catch every kind of bad input as InputError. Also serves as a decorator."""
    try:
        yield
    except OrbitError as error:
        raise InputError(str(error)) from None
