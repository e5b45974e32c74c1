"""Which leo-pass this is. A checkout can change under one version, so code has digests too."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.2.0"
ROOT = Path(__file__).parents[2]
PACKAGES = ("orbits", "phy", "controller", "scenarios", "leo_pass")


def release() -> str:
    return f"{VERSION} {code_digest(*PACKAGES)}"


@cache
def code_digest(*folders: str) -> str:
    """Of the source and the data in these folders of ours."""
    paths = (p for f in folders for end in ("*.py", "*.csv") for p in sorted((ROOT / f).rglob(end)))
    return hashlib.sha256(b"".join(map(Path.read_bytes, paths))).hexdigest()
