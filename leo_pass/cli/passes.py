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
    from leo_pass.api.pass_list import passes_and_place
    from leo_pass.tables.single import as_csv, as_json
    from leo_pass.views.text.layout import paragraph
    from leo_pass.views.text.passes import passes_table

    found, place = passes_and_place(source.load(sky.keys()), not effort.quiet)
    where = paragraph(place)
    if form is Format.TABLE:
        print(passes_table(found) if len(found) else "No passes.", where, sep="\n\n")
    else:
        print(as_csv(found) if form is Format.CSV else as_json(found))
        if not effort.quiet:
            print(where, file=sys.stderr)
