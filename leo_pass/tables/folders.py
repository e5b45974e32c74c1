"""Put a finished folder in the place of an earlier one, keeping any file that is not ours.

The new folder is written under a hidden name and arrives in one system call, so a crash leaves
the old run or the new. Where folders cannot be exchanged (outside Linux, or for a mount point or
the current folder) files are renamed one by one, and the manifest's digests expose a mixture.
"""

import ctypes
import os
import shutil
import signal
import sys
import threading
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from leo_pass.errors import InputError
from leo_pass.tables.files import FOREIGN_SUFFIXES, PathName, check_writable, located
from leo_pass.tables.manifest import MANIFEST, read_manifest

_STAGE = ".leo-pass-stage-"
_ABANDONED_S = 86_400
_MOST_LINKS = 1000
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def check_folder(path: PathName, names: Collection[str], *, force: bool) -> Path:
    """Check that writing these files in a folder would lose nothing, and return its path."""
    target = located(path)
    check_writable(target)
    if target.suffix.lower() in FOREIGN_SUFFIXES and not (
        target.is_dir() or str(path)[-1] in "/\\"
    ):
        raise InputError(
            f"{path} names a {target.suffix} file, but this result is a folder of tables and a "
            "report. Leave the ending off, or end the name in / to keep it."
        )
    ours = _our_files(target)
    if ours and not force:
        raise InputError(f"{path} already holds a run. Choose another, or replace it with --force.")
    _refuse_clashes(target, names, ours)
    return target


def hidden_folder(target: Path, name: str) -> Path:
    """A place to build `target`, from which a rename can reach it."""
    beside = not target.exists() or (
        not os.path.ismount(target) and os.access(target.parent, os.W_OK)
    )
    return (target.parent if beside else target) / name


@contextmanager
def staging(target: Path) -> Iterator[Path]:
    """An empty folder to fill and seal. If the block ends well, it becomes `target`."""
    stage = hidden_folder(target, _STAGE + uuid.uuid4().hex)
    for other in stage.parent.glob(f"{_STAGE}*"):
        with suppress(OSError):
            if time.time() - other.stat().st_ctime > _ABANDONED_S:
                shutil.rmtree(other)
    try:
        stage.mkdir(parents=True)
        yield stage
        install(stage, target)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def install(stage: Path, target: Path) -> None:
    """Make a sealed folder into `target`. What is left of `stage` is the caller's to remove."""
    new = read_manifest(stage)
    old = _our_files(target)
    _refuse_clashes(target, new.files, old)
    for name in new.files:
        with (stage / name).open("rb+") as file:
            os.fsync(file.fileno())
    with _uninterrupted():
        if not target.exists():
            stage.rename(target)
        elif not _exchanged(stage, target, old):
            # Both runs' files are claimed meanwhile, so that --force can still clear a mixture.
            replace(new, files=dict.fromkeys(old - {MANIFEST}, "") | new.files).write(target)
            _remove(target, old - {MANIFEST, *new.files})
            for name in [*new.files, MANIFEST]:
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                (stage / name).replace(target / name)


def _our_files(folder: Path) -> set[str]:
    return {MANIFEST, *read_manifest(folder).files} if (folder / MANIFEST).exists() else set()


def _refuse_clashes(folder: Path, names: Collection[str], ours: set[str]) -> None:
    for name in names:
        path = folder / name
        there = (p for p in path.rglob("*") if not p.is_dir()) if path.is_dir() else [path]
        above = (folder / p for p in Path(name).parents if not (folder / p).is_dir())
        for each in (*there, *above):
            if os.path.lexists(each) and each.relative_to(folder).as_posix() not in ours:
                raise InputError(
                    f"{each} was not written by leo-pass, so it is never replaced. Move it, or "
                    "choose another folder."
                )


def _exchanged(stage: Path, target: Path, ours: set[str]) -> bool:
    """Link the user's own files into `stage`, and swap the two folders. False if it cannot."""
    exchange = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if exchange is None or stage.parent == target or Path.cwd().is_relative_to(target):
        return False
    our_folders = {parent.as_posix() for name in ours for parent in Path(name).parents}
    names = (path.relative_to(target).as_posix() for path in target.rglob("*"))
    theirs = list(islice((n for n in names if n not in ours and n not in our_folders), _MOST_LINKS))
    if len(theirs) == _MOST_LINKS:
        return False
    try:
        for name in theirs:
            source = target / name
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir() and not source.is_symlink():
                os.scandir(source).close()  # raises if its files are hidden from us
                (stage / name).mkdir(exist_ok=True)
                shutil.copymode(source, stage / name)
            else:
                os.link(source, stage / name, follow_symlinks=False)
        shutil.copymode(target, stage)
    except OSError:
        return False
    return bool(exchange(_AT_FDCWD, bytes(stage), _AT_FDCWD, bytes(target), _RENAME_EXCHANGE) == 0)


def _remove(folder: Path, names: set[str]) -> None:
    for name in names:
        if (folder / name).parent.resolve().is_relative_to(folder):  # not through a link
            (folder / name).unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (folder / parent).rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if held:
        signal.raise_signal(signal.SIGINT)
