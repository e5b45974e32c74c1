"""A scenario and its element sets, in a form that repeats a run on any machine."""

from collections.abc import Sequence
from pathlib import Path

import orbits
from leo_pass.sky import Elements
from scenarios import Scenario, load_scenario
from scenarios.loading import parse_scenario, replaced, value_of
from scenarios.writing import scenario_toml

SCENARIO = "scenario.toml"
_ELEMENT_FILES = {"orbit.tle": "elements.json", "doppler.terminal_tle": "terminal-elements.json"}
SNAPSHOT_NAMES = (SCENARIO, *_ELEMENT_FILES.values())


def snapshot(scenario: Scenario, elements: Elements, notes: Sequence[str] = ()) -> dict[str, str]:
    """File name → text. Every chosen satellite is kept, so that pass_ids repeat too."""
    files, paths = {}, {}
    sources = elements.satellites, elements.terminal
    for (key, name), satellites in zip(_ELEMENT_FILES.items(), sources, strict=True):
        if value_of(scenario, key) is not None:
            paths[key] = name
            files[name] = orbits.format_elements(each for one in satellites for each in one.sets)
    heading = "Give this file to --scenario to repeat the run."
    return {SCENARIO: scenario_toml(replaced(scenario, paths), [heading, *notes]), **files}


def write_snapshot(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())


def scenario_in(folder: Path, toml: str) -> Scenario:
    """The scenario that a table's metadata records, with its element files in `folder`."""
    return load_scenario(parse_scenario(toml, folder / SCENARIO))
