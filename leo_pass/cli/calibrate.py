"""`leo-pass calibrate`."""

from typing import Annotated

from typer import Option

from leo_pass.cli.options import (
    Detector,
    Estimator,
    ExecutionOptions,
    Force,
    Plot,
    ScenarioOptions,
    Text,
    Waveforms,
    chosen_detector,
    chosen_estimator,
    chosen_waveforms,
    save_picture,
)


def calibrate(
    source: ScenarioOptions,
    effort: ExecutionOptions,
    out: Annotated[
        Text,
        Option(
            metavar="FILE.toml",
            help="A scenario that lists them; or a table, as .csv or .parquet.",
        ),
    ] = None,
    detector: Detector = None,
    estimator: Estimator = None,
    waveform: Waveforms = None,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Find the SNR that each mode needs."""
    from leo_pass.api import calibration as result
    from leo_pass.tables.pictures import check_picture

    scenario = source.load()
    if out is not None:
        result.check_calibration_file(out, force=force)
    if plot is not None:
        check_picture(plot, force=force)
    found = result.calibrate(
        scenario,
        detector=chosen_detector(detector),
        waveform=chosen_waveforms(waveform),
        estimator=chosen_estimator(estimator),
        workers=effort.workers,
        progress=not effort.quiet,
    )
    if out is not None:
        found.save(out, force=force)
    print(found)
    if plot is not None:
        save_picture(found.plot(), plot, force=force)
