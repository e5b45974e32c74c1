"""A user's detector: checked, fingerprinted, and put on the scenario's record."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from leo_pass.errors import DetectorError, InputError
from leo_pass.execution import own_code
from leo_pass.execution.fingerprint import Fingerprint
from leo_pass.execution.messages import Messages
from leo_pass.execution.shipping import Parcel
from phy.receivers.own import OwnDetector
from scenarios import Scenario, load_scenario

_KEY = "waveform.own_detector"
_FORM = "detect(received, channel, noise_covariance, points)"


class FromFile(NamedTuple):
    """What `--detector FILE.py:NAME` names."""

    function: Any
    name: str
    source: str


def import_detector(spelling: str) -> Any:
    function = own_code.load("Detector", spelling, DetectorError)
    file, _, name = spelling.rpartition(":")
    return FromFile(function, name, Path(file).read_text("utf-8", "replace"))


def admitted(
    scenario: Scenario, detector: Callable[..., Any] | FromFile | None, messages: Messages
) -> tuple[Scenario, OwnDetector | None, str | None]:
    """The scenario as it will be run, the detector, and its source."""
    recorded = scenario.waveform.own_detector
    if detector is None:
        if recorded is not None:
            messages.warn(
                "own detector",
                f"The scenario was made with your own detector, {recorded}, and never loads code. "
                f"This run uses {scenario.waveform.detector}. To repeat it, give --detector.",
            )
            scenario = load_scenario(scenario, {_KEY: None})
        return scenario, None, None
    function, name, source = (
        detector if isinstance(detector, FromFile) else (detector, _name(detector), "")
    )
    _check(function, name)
    found = Fingerprint(function)
    parcel = Parcel(function, f"Detector {name!r}")
    if not messages.is_local:
        parcel.pack()  # now, since Dask would bury the reason for a failure
    own = OwnDetector(name, found.digest, parcel)
    label = str(own)
    if recorded not in (None, label):
        messages.warn(
            "own detector",
            f"The scenario was made with detector {recorded}. This run's, {label}, has other code.",
        )
    return load_scenario(scenario, {_KEY: label}), own, source or found.source


def _name(function: Any) -> str:
    named = getattr(function, "func", function)  # of a partial
    return str(getattr(function, "name", None) or getattr(named, "__name__", type(named).__name__))


def _check(function: Any, name: str) -> None:
    if isinstance(function, str):
        raise InputError(
            f"detector is the text {function!r}. Pass a function, {_FORM}, or set "
            "waveform.detector to a built-in one's name."
        )
    if isinstance(function, type):
        raise InputError(f"Pass an instance of the detector, {name}(), not its class.")
    try:
        with suppress(ValueError):  # compiled code may have no signature to read
            inspect.signature(function).bind(*range(4))
    except TypeError:
        raise InputError(f"Detector {name!r} must be a function like {_FORM}.") from None
