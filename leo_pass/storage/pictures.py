"""A single figure as a file."""

from pathlib import Path
from typing import TYPE_CHECKING

from leo_pass.storage.files import PathName, check_file, write_file
from scenarios import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Format → how a picture of ours names its maker.
_MARKS = {
    "png": b"Software\0leo-pass",
    "pdf": b"/Creator (leo-pass)",
    "svg": b"<dc:title>leo-pass</dc:title>",
}


def check_picture(path: PathName, *, force: bool) -> Path:
    mark = _MARKS.get(Path(path).suffix[1:].lower())
    if mark is None:
        raise InputError(f"{path} names no kind of picture. End it in .png, .pdf or .svg.")
    return check_file(path, lambda file: mark in file.read_bytes(), force=force)


def save_picture(figure: "Figure", path: PathName, *, force: bool) -> None:
    from leo_pass.report.style import picture

    write_file(check_picture(path, force=force), picture(figure, Path(path).suffix[1:].lower()))
