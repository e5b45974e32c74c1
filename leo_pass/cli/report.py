"""`leo-pass report`."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option


class PictureFormat(StrEnum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


def report(
    folder: Annotated[str, Argument(metavar="DIR", help="A run folder.")],
    figures: Annotated[
        list[PictureFormat] | None,
        Option(case_sensitive=False, help="Repeatable: also write each figure to DIR/figures."),
    ] = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Do not list the files.")] = False,
) -> None:
    """Draw a run again, and export its figures."""
    from pathlib import Path

    from leo_pass.api.run import load_run
    from leo_pass.tables.files import check_writable, located
    from leo_pass.tables.manifest import add_files
    from leo_pass.tables.stored import REPORT
    from leo_pass.views.figures.style import picture

    page = load_run(folder)._page()
    check_writable(located(folder))
    files = {REPORT: page.html().encode()}
    for form in figures or ():
        files |= {f"figures/{k}.{form}": picture(v, form) for k, v in page.figures().items()}
    add_files(located(folder), files)
    if not quiet:
        print(*(Path(folder, name) for name in files), sep="\n")
