"""`leo-pass passes`."""

from enum import StrEnum
from typing import Annotated

from typer import Option

from leo_pass.cli.options import Effort, Sky, Source


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def passes(
    sky: Sky,
    source: Source,
    effort: Effort,
    form: Annotated[Format, Option("--format", case_sensitive=False)] = Format.TABLE,
) -> None:
    """List the passes over a site."""
    from leo_pass.passes import find_passes
    from leo_pass.text.passes import passes_csv, passes_json, passes_table

    found = find_passes(source.load(sky.keys()), progress=not effort.quiet)
    if form is Format.TABLE:
        print(passes_table(found) if len(found) else "No passes.")
    else:
        print(passes_csv(found) if form is Format.CSV else passes_json(found))
