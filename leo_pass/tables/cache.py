"""Calibrations on disk, under a key of their inputs and of the code that computes them.

Processes can share the folder. If it cannot be written, only time is lost.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from leo_pass.tables.release import code_digest
from leo_pass.tables.sealed import read_sealed, write_sealed

_CALIBRATION_CODE = "orbits", "phy", "controller", "leo_pass/pipeline/links"


def recall(inputs: object) -> Any | None:
    """What was kept for inputs with this repr, or None."""
    return read_sealed(_path(inputs))


def keep(inputs: object, value: object) -> None:
    with suppress(OSError):
        write_sealed(_path(inputs), value)


def _path(inputs: object) -> Path:
    key = hashlib.sha256(f"{code_digest(*_CALIBRATION_CODE)} {inputs!r}".encode()).hexdigest()
    folder = os.environ.get("LEO_PASS_CACHE") or user_cache_path("leo-pass", appauthor=False)
    return Path(folder, "calibrations", f"{key[:32]}.txt")
