"""Single files: refuse early what cannot be written, and never leave half of one."""

import os
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from leo_pass.errors import InputError

PathName = str | os.PathLike[str]

# Endings that promise a format, which whatever is written under them must then have.
_ENDINGS = (
    ".parquet .pq .csv .tsv .json .jsonl .toml .yaml .yml .xml .txt .md .xlsx .xls .ods .h5 .hdf5 "
    ".nc .mat .npy .npz .pkl .feather .arrow .db .sqlite .html .png .pdf .svg .jpg .tex .zip .gz "
    ".bz2 .xz .zst"
)
FOREIGN_SUFFIXES = frozenset(_ENDINGS.split())


def located(path: PathName) -> Path:
    """Resolve a user's path: its ~, its links and its relative parts."""
    if not str(path).strip() or "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a path. Give a name for the output.")
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111 - Path's can raise


def check_writable(path: Path) -> None:
    """Try a real write in `path`, or in the nearest folder above it that exists."""
    try:
        folder = next(each for each in (path, *path.parents) if each.exists())
        if not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder. Choose another place to write.")
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror}. Choose another place to write."
        ) from None


def check_file(path: PathName, is_ours: Callable[[Path], bool], *, force: bool) -> Path:
    """Check that writing a file would lose nothing, and return its resolved path.

    `is_ours` recognises an earlier result, which `force` may replace.
    """
    target = located(path)
    check_writable(target.parent)
    try:
        exists = target.exists()
        ours = target.is_file() and is_ours(target)
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror}. Choose another name."
        ) from None
    if exists and target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if exists and not ours:
        raise InputError(
            f"{path} exists and is not a result of leo-pass, so it is never replaced. Move it, or "
            "choose another name."
        )
    if exists and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
    return target


def write_file(path: Path, content: bytes) -> None:
    with drafted(path) as file:
        file.write(content)


@contextmanager
def drafted(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing that takes its name only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".leo-pass-{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
