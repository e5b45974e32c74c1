"""`leo-pass simulate` and `leo-pass compare`."""

import sys
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from leo_pass.cli.options import (
    Detector,
    Effort,
    Engine,
    Estimator,
    Force,
    Frames,
    Policies,
    Sky,
    Source,
    Text,
    Vary,
    Waveforms,
    chosen_detector,
    chosen_estimator,
    chosen_policies,
    chosen_waveforms,
    varied_grid,
)


@dataclass(frozen=True)
class Study:
    out: Annotated[
        Text, Option(metavar="DIR", help="The run folder. Without it, only the table is printed.")
    ] = None
    policy: Policies = None
    passes: Annotated[
        Text,
        Option("--pass", metavar="best|next|all|N", help="Default: best, the highest whole pass."),
    ] = None
    detector: Detector = None
    estimator: Estimator = None
    waveform: Waveforms = None
    frames: Frames = None
    engine: Engine = None
    repeats: Annotated[Text, Option(metavar="N", help="Independent shadowing traces.")] = None
    vary: Vary = None
    force: Force = False

    def keys(self) -> dict[str, Any]:
        return {
            "orbit.passes": self.passes,
            "run.frames_per_epoch": self.frames,
            "run.engine": self.engine,
            "run.repeats": self.repeats,
            "run.vary": varied_grid(self.vary),
        }


def simulate(sky: Sky, study: Study, source: Source, effort: Effort) -> None:
    """Run one policy over the chosen passes."""
    from leo_pass.errors import InputError

    if len(study.policy or ()) > 1:
        raise InputError("`simulate` runs one --policy. Use `leo-pass compare` for several.")
    _run("simulate", sky, study, source, effort)


def compare(sky: Sky, study: Study, source: Source, effort: Effort) -> None:
    """Run several policies on the same draws."""
    _run("compare", sky, study, source, effort)


def _run(command: str, sky: Sky, study: Study, source: Source, effort: Effort) -> None:
    from leo_pass.api import passes
    from leo_pass.api.run import Run
    from leo_pass.tables.stored import REPORT, check_run_folder
    from leo_pass.views.text.run import run_text

    scenario = source.load(sky.keys(), study.keys())
    if study.out is not None:
        check_run_folder(study.out, Run._LAYOUTS, force=study.force)
    policies = chosen_policies(study.policy)
    run: Run = getattr(passes, command)(
        scenario,
        policies[0] if policies and command == "simulate" else policies,
        detector=chosen_detector(study.detector),
        waveform=chosen_waveforms(study.waveform),
        estimator=chosen_estimator(study.estimator),
        workers=effort.workers,
        progress=not effort.quiet,
    )
    text = run_text(run._subject())
    try:
        if study.out is not None:
            run.save(study.out, force=study.force)
    finally:  # a full disk should not cost the answer, nor a closed pipe the folder
        print(text)
    if not effort.quiet:
        saved = (
            f"Wrote {study.out}; open {REPORT} there."
            if study.out
            else "Add --out DIR to keep the logs."
        )
        print(saved, file=sys.stderr)
