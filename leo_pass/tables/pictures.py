"""Where a single figure may be written."""

from pathlib import Path

from leo_pass.errors import InputError
from leo_pass.tables.files import PathName, check_file

# Format → how a picture of ours names its maker.
_MARKS = {
    "png": b"Software\0leo-pass",
    "pdf": b"/Creator (leo-pass)",
    "svg": b"<dc:title>leo-pass</dc:title>",
}


def check_picture(path: PathName, *, force: bool) -> Path:
    """Check that a figure may be written to `path`, and return it resolved."""
    mark = _MARKS.get(Path(path).suffix[1:].lower())
    if mark is None:
        raise InputError(f"{path} names no kind of picture. End it in .png, .pdf or .svg.")
    return check_file(path, lambda file: mark in file.read_bytes(), force=force)
