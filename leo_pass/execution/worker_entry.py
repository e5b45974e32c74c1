"""What a Dask worker runs for each task: a check of its versions, and then the call.

This file is sent as text. It must run on any Python, and on a worker with no leo-pass.
"""

from __future__ import annotations

import pickle
import sys
from typing import Any


def python_version() -> str:
    """The version, such as "3.12". Releases that differ only after that share their bytecode."""
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def run(expected: list[str], payload: bytes, shared: dict[int, Any]) -> Any:
    """Call the pickled function, if this worker has the `expected` Python, leo-pass and Dask.

    `shared` holds the arguments that were already on the cluster, by their positions.
    """
    import distributed

    python, leo_pass, dask = expected
    _require("Python", python, python_version())
    _require("leo-pass", leo_pass, _release())
    _require("Dask", dask, distributed.__version__)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # Dask gives each task a core
    function, arguments = pickle.loads(payload)
    return function(*(shared.get(k, each) for k, each in enumerate(arguments)))


def _release() -> str:
    try:
        from leo_pass.tables.release import is_edited, release
    except ImportError:
        return "missing or old"
    return "edited since it started" if is_edited() else release()


def _require(name: str, expected: str, found: str) -> None:
    import distributed

    if found != expected:
        worker = distributed.get_worker().address
        raise ChildProcessError(
            f"Worker {worker} has {name} {found:.24}, and this machine {expected:.24}"
        )
