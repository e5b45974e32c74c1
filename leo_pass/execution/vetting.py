"""Each task first makes sure that its worker has the client's code."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from leo_pass.errors import InputError
from leo_pass.tables.release import release


def vetted() -> Callable[..., Any]:
    """`task(function, *arguments)`. It travels whole, so it needs nothing of ours on the worker."""
    import distributed

    ours = release(), distributed.__version__

    def task(function: Callable[..., Any], *arguments: object) -> Any:
        import distributed

        try:
            from leo_pass.tables.release import is_edited, release

            theirs = (
                "edited since it started" if is_edited() else release(),
                distributed.__version__,
            )
        except ImportError:
            theirs = "missing or old", distributed.__version__
        for name, own, other in zip(("leo-pass", "Dask"), ours, theirs, strict=True):
            if own != other:
                worker = distributed.get_worker().address
                raise ChildProcessError(
                    f"Worker {worker} has {name} {other:.24}, and this machine {own:.24}"
                )
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)  # Dask gives each task a core
        return function(*arguments)

    return task


def other_code(error: ChildProcessError) -> InputError:
    return InputError(
        f"{error}. None of its work was used. Install the same on every machine, restart the "
        "workers, and give the same command again."
    )


def module_digest(name: str) -> str:
    """Of an imported module's file."""
    return hashlib.sha256(Path(str(sys.modules[name].__file__)).read_bytes()).hexdigest()
