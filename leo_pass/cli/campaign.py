"""`leo-pass campaign`."""

import sys
from typing import Annotated

from typer import Option

from leo_pass.cli.options import (
    Effort,
    Engine,
    Force,
    Frames,
    Policies,
    Scheduler,
    Sky,
    Source,
    Text,
    chosen_policies,
)


def campaign(
    out: Annotated[str, Option(metavar="DIR", help="The run folder. The same command resumes.")],
    sky: Sky,
    source: Source,
    effort: Effort,
    sites: Annotated[
        Text, Option(metavar="FILE.csv", help="Columns: name, latitude_deg, longitude_deg.")
    ] = None,
    policy: Policies = None,
    selection: Annotated[
        Text, Option(metavar="elevation|visibility", help="How the serving satellite is chosen.")
    ] = None,
    engine: Engine = None,
    frames: Frames = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Serve sites from a constellation, over hours or months."""
    from leo_pass.campaigns.running import run_campaign
    from leo_pass.cluster import Cluster
    from scenarios import InputError

    if sky.site is not None and sites is not None:
        raise InputError("Give --site or --sites, not both.")
    keys = {"campaign.sites": () if sky.site else sites, "campaign.selection": selection}
    scenario = source.load(sky.keys(), keys, {"run.engine": engine, "run.frames_per_epoch": frames})
    cluster = Cluster(effort.workers, scheduler, not effort.quiet)
    print(run_campaign(scenario, out, chosen_policies(policy), cluster, force=force))
    if not effort.quiet:
        print(f"Wrote {out}; open report.html there.", file=sys.stderr)
