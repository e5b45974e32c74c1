"""The door: a scenario and users' own parts go in, and setups come out. No stage sees its keys."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from leo_pass.execution.messages import Messages
from leo_pass.pipeline.door.detector import admitted
from leo_pass.pipeline.door.policies import Chosen, entrants_of
from leo_pass.pipeline.door.setups import setup_of, varied_labels
from leo_pass.pipeline.door.unused import warn_of_input
from leo_pass.pipeline.setup import Setup
from scenarios import Scenario
from scenarios.loading import variants

Detector = Callable[..., Any]
_UNVARIED = ("passes", "channel_indices", "frame")


@dataclass(frozen=True)
class Entry:
    scenario: Scenario  # which records any detector of the user's
    setups: list[Setup]
    detector_source: str | None


def enter(
    command: str,
    scenario: Scenario,
    messages: Messages,
    policies: Sequence[Chosen] | None = None,
    detector: Detector | None = None,
) -> Entry:
    """One setup for each combination of the varied keys. `policies` replace the command's usual."""
    own, source = None, None
    if command not in ("passes", "channel_indices"):
        scenario, own, source = admitted(scenario, detector, messages)
    grid = [({}, scenario)] if command in _UNVARIED else variants(scenario)
    running = [entrants_of(command, variant, policies) for _, variant in grid]
    labels = varied_labels([varied for varied, _ in grid])
    setups = [
        setup_of(command, variant, varied, entrants, own)
        for (_, variant), varied, entrants in zip(grid, labels, running, strict=True)
    ]
    warn_of_input(command, scenario, grid, running, messages)
    return Entry(scenario, setups, source)


def described(command: str, scenario: Scenario) -> list[Setup]:
    """The setups of a finished run, to put it into words. They have no policies."""
    grid = variants(scenario)
    labels = varied_labels([varied for varied, _ in grid])
    return [setup_of(command, each, own) for (_, each), own in zip(grid, labels, strict=True)]
