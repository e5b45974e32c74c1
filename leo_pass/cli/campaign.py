"""`leo-pass campaign`."""

import sys
from typing import Annotated

from typer import Option

from leo_pass.cli.options import (
    Detector,
    Engine,
    Estimator,
    ExecutionOptions,
    Force,
    Frames,
    PassOptions,
    Policies,
    ScenarioOptions,
    Scheduler,
    Text,
    Waveforms,
    chosen_detector,
    chosen_estimator,
    chosen_policies,
    chosen_waveforms,
)


def campaign(
    out: Annotated[str, Option(metavar="DIR", help="The run folder. The same command resumes.")],
    pass_options: PassOptions,
    scenario_options: ScenarioOptions,
    execution: ExecutionOptions,
    sites: Annotated[
        Text, Option(metavar="FILE.csv", help="Columns: name, latitude_deg, longitude_deg.")
    ] = None,
    policy: Policies = None,
    selection: Annotated[
        Text, Option(metavar="elevation|visibility", help="How the serving satellite is chosen.")
    ] = None,
    detector: Detector = None,
    estimator: Estimator = None,
    waveform: Waveforms = None,
    engine: Engine = None,
    frames: Frames = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Serve sites from a constellation, over hours or months."""
    from leo_pass.api.campaign import campaign as run_campaign
    from leo_pass.errors import InputError

    if pass_options.site is not None and sites is not None:
        raise InputError("Give --site or --sites, not both.")
    keys = {"campaign.sites": () if pass_options.site else sites, "campaign.selection": selection}
    scenario = scenario_options.load(
        pass_options.keys(), keys, {"run.engine": engine, "run.frames_per_epoch": frames}
    )
    result = run_campaign(
        scenario,
        out,
        chosen_policies(policy),
        detector=chosen_detector(detector),
        force=force,
        waveform=chosen_waveforms(waveform),
        estimator=chosen_estimator(estimator),
        workers=execution.workers,
        scheduler=scheduler,
        progress=not execution.quiet,
    )
    print(result)
    if not execution.quiet:
        print(f"Wrote {out}; open report.html there.", file=sys.stderr)
