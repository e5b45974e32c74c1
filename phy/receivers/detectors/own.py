"""The wrapper that calls a user's own detector on each frame's matrices, and checks its answer."""

import inspect
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from phy.arrays import Complexes, Floats
from phy.modulation.labels import Modulation
from phy.receivers.reception import Reception, Soft, WholeReception

_LEAST_VARIANCE = 1e-12  # a detector may be certain, but an LLR must be finite
_CALL_LOCK = threading.RLock()


class DetectorFaultError(Exception):
    """What a detector did wrong, and the key and SNR of the frame. Callers know its name."""

    def __init__(self, fault: str, key: int, snr_db: float, place: int) -> None:
        """In a burst, the key is the burst's, and `place` counts its frames."""
        super().__init__(fault, key, snr_db, place)
        self.fault, self.key, self.snr_db, self.place = fault, key, snr_db, place


@dataclass(frozen=True)
class OwnDetector:
    """A user's function (y, H, R, points) → estimates, or (estimates, variances).

    Equal digests mean equal code, so it can be part of a `Link` and of a cache's key.
    """

    name: str
    digest: str
    function: Callable[..., Any] = field(compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.name} ({self.digest[:12]})"

    def __call__(
        self, reception: Reception | WholeReception, modulation: Modulation, soft: bool
    ) -> Soft:
        """Detect each frame. Variances that the function omits are NaN, or a fault if `soft`."""
        assert isinstance(reception, WholeReception), "needs_dense is true of such a link"
        answers = []
        for row in range(reception.frames):
            where = int(reception.keys[row]), -10 * np.log10(reception.noise_variance[row]), row
            arguments = *reception.system(row), modulation.points.copy()
            try:
                with nullcontext() if _is_stateless(self.function) else _CALL_LOCK:
                    answer = self.function(*arguments)
            except (Exception, SystemExit) as error:
                raise DetectorFaultError("raised", *where) from error
            try:
                answers.append(_checked(answer, len(arguments[0]), soft))
            except ValueError as error:
                raise DetectorFaultError(str(error), *where) from None
        estimates, variances = map(np.array, zip(*answers, strict=True))
        return Soft(estimates, variances)


def _is_stateless(function: Any) -> bool:
    """Whether threads may share it. An object, unlike a function, may keep scratch arrays."""
    function = inspect.unwrap(function)
    return (
        _is_stateless(function.func)
        if isinstance(function, partial)
        else inspect.isfunction(function)
    )


def _checked(answer: Any, count: int, soft: bool) -> tuple[Complexes, Floats]:
    paired = isinstance(answer, tuple | list) and len(answer) == 2 and np.ndim(answer[0]) > 0
    estimates = _numbers(answer[0] if paired else answer, "estimates", [(count,)])
    if not paired:
        if soft:
            raise ValueError(
                "returned no variances, which a coded mode needs. Return (estimates, variances)"
            )
        return estimates, np.full(count, np.nan)
    variances = _numbers(answer[1], "variances", [(count,), ()])
    # Rounding leaves a variance such as 1/gain − 1 slightly complex, or just under zero.
    if (variances.real < -1e-9).any() or (abs(variances.imag) > 1e-6 * (1 + variances.real)).any():
        raise ValueError(
            "returned a variance that is negative or complex. Return each error's power"
        )
    return estimates, np.zeros(count) + np.maximum(variances.real, _LEAST_VARIANCE)


def _numbers(value: Any, what: str, shapes: list[tuple[int, ...]]) -> Complexes:
    try:
        array = np.array(value)
    except (ValueError, TypeError):
        array = np.array(None)
    if array.dtype.kind not in "iufc":
        raise ValueError(
            f"returned {type(value).__name__} as its {what}. Return an array of numbers"
        )
    if array.shape not in shapes:
        raise ValueError(
            f"returned {what} of shape {array.shape}. Return one for each symbol: shape {shapes[0]}"
        )
    if not (finite := np.isfinite(array)).all():
        raise ValueError(
            f"returned NaN or infinity in its {what}, first for symbol {finite.argmin()}. Look for "
            "a division by zero or an overflow"
        )
    return array.astype(np.complex128)
