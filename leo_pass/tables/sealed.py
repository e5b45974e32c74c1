"""A small JSON file that carries its own digest, so that a damaged one is never believed."""

import hashlib
import json
from pathlib import Path
from typing import Any

from leo_pass.tables.files import write_file


def write_sealed(path: Path, value: object) -> None:
    body = json.dumps(value).encode()
    write_file(path, _seal(path, body) + b"\n" + body)


def read_sealed(path: Path) -> Any | None:
    """The value, or None if the file is missing, damaged or renamed."""
    try:
        seal, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return json.loads(body) if seal == _seal(path, body) else None


def _seal(path: Path, body: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + body).hexdigest().encode()
