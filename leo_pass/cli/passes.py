"""`leo-pass passes`."""

import sys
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
    from leo_pass.passes import list_passes
    from leo_pass.storage.tables import as_csv, as_json
    from leo_pass.text.layout import paragraph
    from leo_pass.text.passes import passes_table
    from leo_pass.text.phrases import place

    scenario = source.load(sky.keys())
    found, elements = list_passes(scenario, not effort.quiet)
    where = paragraph(place(scenario, elements))
    if form is Format.TABLE:
        print(passes_table(found) if len(found) else "No passes.", where, sep="\n\n")
    else:
        print(as_csv(found) if form is Format.CSV else as_json(found))
        if not effort.quiet:
            print(where, file=sys.stderr)
