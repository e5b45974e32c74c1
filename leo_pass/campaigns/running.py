"""`campaign`: constellation → stretches → contacts → tables."""

import inspect
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from controller import Policy
from controller.policies.lut import Lut
from controller.policies.switch import Switch
from leo_pass import sky
from leo_pass.availability import meets_target
from leo_pass.calibration.calibrator import Calibrator
from leo_pass.campaigns.dispatch import Dispatch
from leo_pass.campaigns.result import CAMPAIGN_FILES, Campaign, open_campaign
from leo_pass.campaigns.schedule import Constellation, Stretch
from leo_pass.campaigns.stretch import Terminal
from leo_pass.campaigns.tables import CampaignBook
from leo_pass.cluster import Cluster, release
from leo_pass.engines import TableEngine
from leo_pass.errors import orbit_errors
from leo_pass.plan import MAX_FRAMES, check_contact
from leo_pass.policies import Chosen, Entrant, describe, entrants, fixed_modes, listed, recorded
from leo_pass.radio import Radio
from leo_pass.state import LinkState
from leo_pass.storage.checkpoint import checkpoint
from leo_pass.storage.files import PathName
from leo_pass.storage.folders import check_folder
from leo_pass.storage.snapshot import SCENARIO, snapshot, with_own_files
from leo_pass.unused import warn_of_input
from scenarios import InputError, Scenario
from scenarios.documents import KEYS
from scenarios.loading import Source, load_scenario, replaced, value_of
from scenarios.records import NamedSite

LEAST_EPOCH_S = 0.01
MAX_CAMPAIGN_ROWS = 10**12


def campaign(
    scenario: Source,
    out: PathName,
    policies: Iterable[str | Policy] | None = None,
    *,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Campaign:
    """Serve each of `campaign.sites` for `orbit.hours`, and write the run folder `out`.

    It runs on a local Dask cluster of `workers` processes, or on `scheduler`'s. If it is stopped,
    the same call resumes it. `force` replaces an earlier run, or another scenario's unfinished one.
    """
    given = None if policies is None else listed(policies)
    cluster = Cluster(workers, scheduler, progress)
    return run_campaign(load_scenario(scenario), out, given, cluster, force=force)


@orbit_errors()
def run_campaign(
    scenario: Scenario,
    out: PathName,
    given: Sequence[Chosen] | None,
    cluster: Cluster,
    *,
    force: bool,
) -> Campaign:
    target = check_folder(out, CAMPAIGN_FILES, force=force)
    usual = scenario.campaign.policies or [scenario.controller.policy]
    running = entrants(scenario, usual if given is None else given)
    if not scenario.run.vary:  # which is refused below
        warn_of_input("campaign", scenario, cluster, [running])
    elements = sky.read_elements(scenario, cluster)
    described = sky.describe(scenario, elements)
    scenario = replaced(scenario, {"orbit.start": sky.start_of(scenario, elements, cluster)})
    scenario, notes = recorded(scenario, "campaign.policies", running)
    files = snapshot(scenario, elements, notes)
    place = scenario.site
    sites = scenario.campaign.sites or (
        NamedSite(place.latitude_deg, place.longitude_deg, place.altitude_m),
    )
    # As the folder records it, so that neither a path nor the list of sites goes to the workers.
    portable = replaced(with_own_files(scenario), {"campaign.sites": ()})
    constellation = Constellation(portable, elements, sky.sky_of(scenario, elements, cluster))
    radio, epochs = Radio(portable, fixed_modes(portable, running)), constellation.epochs
    _check(radio, len(epochs) * len(sites), len(running))
    calibrator = Calibrator(radio, cluster)
    end_s = constellation.window.end_s
    terminal = Terminal(portable, _pickled(running), calibrator.memory, epochs, end_s)
    with checkpoint(
        target, _identity(portable, sites, files, running), cluster.note, force=force
    ) as kept:
        with cluster:
            _ = calibrator.thresholds
            prepare = partial(_calibrate, running, calibrator)
            dispatch = Dispatch(cluster, kept, constellation, sites, terminal, prepare)
            with cluster.bars.bar("Serving sites", len(epochs) * len(sites)) as advance:
                dispatch.run(advance)
        book = CampaignBook(running, calibrator)
        for site_id, site in enumerate(sites, 1):
            book.add_site(site, dispatch.steps(site_id))
        tables, warnings = book.tables(), cluster.warnings.values()
        Campaign(scenario, tables, files, warnings, described, kept.result, {})._write_results(
            kept.result
        )
        kept.finish(target, "campaign", warnings, described)
    return open_campaign(target)


def _check(radio: Radio, site_epochs: int, policies: int) -> None:
    run = radio.scenario.run
    if run.vary or run.repeats > 1:
        raise InputError("A campaign takes no run.vary or run.repeats. Run one for each scenario.")
    if run.epoch_s < LEAST_EPOCH_S:
        raise InputError(
            f"run.epoch_s is {run.epoch_s:g}, but a campaign needs {LEAST_EPOCH_S} or more."
        )
    if not site_epochs:
        raise InputError("No epoch starts within the window. Raise --hours, or lower run.epoch_s.")
    frames = site_epochs * check_contact(radio, 1, run.engine or "table")
    if site_epochs * policies > MAX_CAMPAIGN_ROWS or frames > MAX_FRAMES:
        raise InputError(
            f"The campaign would log {site_epochs * policies:,} epochs and send up to {frames:,} "
            f"frames, but the limit of each is {MAX_CAMPAIGN_ROWS:,}. Use fewer sites or hours, "
            "raise run.epoch_s, or use --engine table."
        )


def _calibrate(running: Sequence[Entrant], calibrator: Calibrator, stretch: Stretch) -> None:
    """Here, with the whole cluster's help, and not on each worker. They add what this misses."""
    scenario = calibrator.radio.scenario
    state = LinkState(scenario, max(stretch.spells, key=lambda spell: spell.peak_deg).contact)
    tableless = all(each.fixed or isinstance(each.policy, Lut | Switch) for each in running)
    if scenario.run.engine != "frames" or not tableless:
        _ = TableEngine(state, calibrator).expected_fer
    every_mode = np.arange(len(calibrator.radio.modes))[:, None].repeat(len(state), axis=1)
    meets_target(state, calibrator, every_mode)


def _pickled(running: Sequence[Entrant]) -> bytes:
    """A user's policy travels with its module's code, which the workers need not have."""
    import cloudpickle

    names = {type(each.policy).__module__ for each in running if not each.built_in} - {"__main__"}
    modules = [sys.modules[name] for name in names if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(list(running)))
    except Exception as error:
        raise InputError(
            f"A policy cannot be sent to the workers: {describe(error)}. Open files and other such "
            "things in `reset`, not before."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _identity(
    portable: Scenario,
    sites: Sequence[NamedSite],
    files: dict[str, str],
    running: Sequence[Entrant],
) -> dict[str, Any]:
    """All that must be the same for a campaign to resume."""
    return {key: value_of(portable, key) for key in KEYS} | {
        "campaign.sites": sites,
        "element file": [text for name, text in files.items() if name != SCENARIO],
        "policy": [
            (each.name, None if each.built_in else _source(each.policy)) for each in running
        ],
        "release of leo-pass": release(),
    }


def _source(policy: Policy) -> list[object]:
    """A user's policy is known by its plain attributes and, where it can be read, its code."""
    attributes = getattr(policy, "__dict__", {}).items()
    found: list[object] = [(k, v) for k, v in attributes if isinstance(v, int | float | str)]
    with suppress(OSError, TypeError):
        found.append(inspect.getsource(sys.modules.get(type(policy).__module__) or type(policy)))
    return found
