"""A scenario and its element sets, in a form that repeats a run on any machine."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from orbits import Satellite
from orbits.omm import format_elements
from scenarios import Scenario, load_scenario
from scenarios.loading import parse_scenario, replaced, value_of
from scenarios.writing import scenario_toml

SCENARIO, DETECTOR, WAVEFORMS = "scenario.toml", "own-detector.py", "own-waveforms.py"
ESTIMATOR = "own-estimator.py"
_ELEMENT_FILES = {"orbit.tle": "elements.json", "doppler.terminal_tle": "terminal-elements.json"}
SNAPSHOT_NAMES = (SCENARIO, DETECTOR, WAVEFORMS, ESTIMATOR, *_ELEMENT_FILES.values())


def snapshot(
    scenario: Scenario,
    satellites: tuple[Sequence[Satellite], Sequence[Satellite]],
    notes: Sequence[str],
    sources: Mapping[str, str],
) -> dict[str, str]:
    """File name → text. `satellites` are the true ones and the terminal's; `sources`, users' code.

    Every chosen satellite is kept, so that pass_ids repeat too.
    """
    kept = zip(_ELEMENT_FILES.items(), satellites, strict=True)
    files = {
        name: format_elements(each for one in chosen for each in one.sets)
        for (key, name), chosen in kept
        if value_of(scenario, key) is not None
    }
    files |= sources
    heading = "Give this file to --scenario to repeat the run."
    return {SCENARIO: scenario_toml(with_own_files(scenario), [heading, *notes]), **files}


def with_own_files(scenario: Scenario) -> Scenario:
    """The scenario with the run folder's element files in place of the user's."""
    return replaced(
        scenario, {k: name for k, name in _ELEMENT_FILES.items() if value_of(scenario, k)}
    )


def scenario_in(folder: Path, toml: str) -> Scenario:
    """The scenario that a table's metadata records, with its element files in `folder`."""
    return load_scenario(parse_scenario(toml, folder / SCENARIO))
