"""Print the path of the newest stable Python on PATH or in pyenv."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_NAME = re.compile(r"python3(\.\d+)?")
_ASK_VERSION = "import sys; print(*sys.version_info[:4])"


def candidates() -> Iterator[Path]:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield Path(sys.executable)
    for folder in (*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")):
        yield from (path for path in folder.glob("python3*") if _NAME.fullmatch(path.name))


def version(python: Path) -> tuple[int, ...]:
    """The interpreter's version. Empty for a pre-release, or for a pyenv shim that does not run."""
    try:
        asked = subprocess.run([python, "-c", _ASK_VERSION], capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return ()
    words = asked.stdout.split()
    return tuple(map(int, words[:3])) if words[3:] == [b"final"] else ()


if __name__ == "__main__":
    print(max(dict.fromkeys(candidates()), key=version))
