"""`campaign`: service from a constellation, written as it goes."""

from collections.abc import Iterable
from functools import lru_cache
from typing import cast

from controller import Policy
from leo_pass.api.run import Campaign, load_run, own_parts, recorded_scenario, resume_identity
from leo_pass.errors import InputError, input_errors
from leo_pass.execution.checkpoint import checkpoint
from leo_pass.execution.cluster import Cluster
from leo_pass.pipeline import passes as pass_search
from leo_pass.pipeline.configuration import Detector, OwnParts, configure
from leo_pass.pipeline.configuration.policies import listed
from leo_pass.studies.campaign.running import CampaignPlan
from leo_pass.tables import stored
from leo_pass.tables.files import PathName
from leo_pass.tables.snapshot import with_own_files
from scenarios.loading import Source, load_scenario, replaced
from scenarios.tables.records import NamedSite
from scenarios.writing import scenario_toml


@input_errors()
def campaign(
    scenario: Source,
    out: PathName,
    policies: Iterable[str | Policy] | None = None,
    *,
    detector: Detector | None = None,
    waveform: object = None,
    estimator: Detector | None = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Campaign:
    """Serve each of `campaign.sites` for `orbit.hours`, and write the run folder `out`.

    It runs on a local Dask cluster of `workers` processes, or on `scheduler`'s. If it is stopped,
    the same call resumes it. `force` replaces an earlier run, or another scenario's unfinished one.
    Your own parts are as in `compare`.
    """
    cluster, scenario = Cluster(workers, scheduler, progress), load_scenario(scenario)
    target = stored.check_run_folder(out, Campaign._LAYOUTS, force=force)
    if scenario.run.vary or scenario.run.repeats > 1:
        raise InputError("A campaign takes no run.vary or run.repeats. Run one for each scenario.")
    configured = configure(
        "campaign", scenario, cluster, listed(policies), OwnParts(detector, waveform, estimator)
    )
    (setup,) = configured.setups
    elements = pass_search.read_elements(setup.orbit, cluster)
    scenario, files = recorded_scenario(configured, elements, "campaign.policies", cluster)
    plan, portable, place = (
        CampaignPlan(setup, elements, cluster),
        with_own_files(scenario, files),
        scenario.site,
    )
    sites = scenario.campaign.sites or [
        NamedSite(place.latitude_deg, place.longitude_deg, place.altitude_m)
    ]

    @lru_cache(maxsize=4 * cluster.workers)
    def recorded(site_id: int) -> str:
        return scenario_toml(replaced(portable, {"campaign.sites": [sites[site_id - 1]]}))

    job = resume_identity(scenario, files, configured)
    with checkpoint(target, job, cluster.note, force=force, own_code=own_parts(configured)) as kept:
        tables = plan.run(kept, recorded)
        about = tuple(cluster.warnings.values()), pass_search.describe(setup.orbit, elements)
        held = stored.StoredRun("campaign", tables, files, *about)
        report = Campaign(scenario, held).report_html()
        kept.finish(target, lambda folder: stored.complete(folder, held, Campaign._LAYOUTS, report))
    return cast(Campaign, load_run(target))
