"""A scenario and its element sets, in a form that repeats a run on any machine."""

from collections.abc import Sequence
from pathlib import Path

from leo_pass.sky import Elements
from orbits.omm import format_elements
from scenarios import Scenario, load_scenario
from scenarios.loading import parse_scenario, replaced, value_of
from scenarios.writing import scenario_toml

SCENARIO = "scenario.toml"
_ELEMENT_FILES = {"orbit.tle": "elements.json", "doppler.terminal_tle": "terminal-elements.json"}
SNAPSHOT_NAMES = (SCENARIO, *_ELEMENT_FILES.values())


def snapshot(scenario: Scenario, elements: Elements, notes: Sequence[str] = ()) -> dict[str, str]:
    """File name → text. Every chosen satellite is kept, so that pass_ids repeat too."""
    sources = zip(_ELEMENT_FILES.items(), (elements.satellites, elements.terminal), strict=True)
    files = {
        name: format_elements(each for one in satellites for each in one.sets)
        for (key, name), satellites in sources
        if value_of(scenario, key) is not None
    }
    heading = "Give this file to --scenario to repeat the run."
    return {SCENARIO: scenario_toml(with_own_files(scenario), [heading, *notes]), **files}


def with_own_files(scenario: Scenario) -> Scenario:
    """The scenario with the run folder's element files in place of the user's."""
    return replaced(
        scenario, {k: name for k, name in _ELEMENT_FILES.items() if value_of(scenario, k)}
    )


def write_snapshot(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())


def scenario_in(folder: Path, toml: str) -> Scenario:
    """The scenario that a table's metadata records, with its element files in `folder`."""
    return load_scenario(parse_scenario(toml, folder / SCENARIO))
