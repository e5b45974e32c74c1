"""`leo-pass calibrate`."""

from typing import Annotated

from typer import Option

from leo_pass.cli.options import Effort, Force, Source, Text


def calibrate(
    source: Source,
    effort: Effort,
    out: Annotated[
        Text, Option(metavar="FILE.toml", help="Write a scenario that lists the thresholds.")
    ] = None,
    force: Force = False,
) -> None:
    """Find the SNR that each mode needs."""
    from leo_pass.calibration import result

    scenario = source.load()
    if out is not None:
        result.check_calibration_file(out, force=force)
    found = result.calibrate(scenario, workers=effort.workers, progress=not effort.quiet)
    if out is not None:
        found.save(out, force=force)
    print(found)
