"""Calibrations on disk, under a key of their inputs and of the code that computes them.

An entry carries its own digest and arrives by a rename, so a damaged or half-written one is never
believed, and processes can share the folder. If it cannot be written, only time is lost.
"""

import hashlib
import json
import os
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

import phy
from controller import table


def cache_folder() -> Path:
    return Path(os.environ.get("LEO_PASS_CACHE") or user_cache_path("leo-pass", appauthor=False))


def recall(inputs: object) -> Any | None:
    """What was kept for inputs with this repr, or None."""
    path = _path(inputs)
    try:
        digest, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return json.loads(body) if digest == _seal(path, body) else None


def keep(inputs: object, value: object) -> None:
    path, body = _path(inputs), json.dumps(value).encode()
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(_seal(path, body) + b"\n" + body)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def _seal(path: Path, body: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + body).hexdigest().encode()


def _path(inputs: object) -> Path:
    key = hashlib.sha256(code_digest() + repr(inputs).encode()).hexdigest()
    return cache_folder() / "calibrations" / f"{key[:32]}.txt"


@cache
def code_digest() -> bytes:
    folders = Path(phy.__file__).parent, Path(__file__).parent
    sources = [p for f in folders for ending in ("*.py", "*.csv") for p in sorted(f.rglob(ending))]
    return hashlib.sha256(b"".join(map(Path.read_bytes, [*sources, Path(table.__file__)]))).digest()
