"""Which leo-pass this is. A checkout can change under one version, so code has digests too."""

import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

VERSION = "0.3.0"
ROOT = Path(__file__).parents[2]
PACKAGES = ("orbits", "phy", "controller", "scenarios", "leo_pass")


def release() -> str:
    return f"{VERSION} {code_digest(*PACKAGES)}"


@cache
def code_digest(*folders: str) -> str:
    """The SHA-256 of the source and the data in these folders of ours."""
    return hashlib.sha256(b"".join(map(read_source, _files(folders)))).hexdigest()


def read_source(path: Path) -> bytes:
    """A source file's bytes with Unix line endings, since a Windows checkout has its own."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def is_edited() -> bool:
    """Whether the files have changed since `release` first read them, so what runs is unknown."""
    stamps = tuple((each.st_mtime_ns, each.st_size) for each in map(Path.stat, _files(PACKAGES)))
    return _digest_at(stamps) != code_digest(*PACKAGES)


@cache
def _digest_at(stamps: object) -> str:
    """The code's digest now. `stamps` only keys the cache, so unchanged files are read once."""
    return code_digest.__wrapped__(*PACKAGES)


def _files(folders: Sequence[str]) -> list[Path]:
    return [p for f in folders for end in ("*.py", "*.csv") for p in sorted((ROOT / f).rglob(end))]
