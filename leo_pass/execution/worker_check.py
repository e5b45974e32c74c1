"""Make sure that each worker has the client's Python, Dask and leo-pass before it runs a task."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from leo_pass.errors import InputError
from leo_pass.execution import worker_entry
from leo_pass.tables.release import read_source, release

_RUN_ENTRY = "exec(source, scope := {}) or scope['run'](expected, payload, shared)"


def check_python(versions: Mapping[str, Any]) -> None:
    """Refuse a cluster with another Python. `versions` is from Dask's `Client.get_versions`."""
    ours = worker_entry.python_version()
    nodes = {f"Worker {address}": found for address, found in versions["workers"].items()}
    for name, found in (nodes | {"The scheduler": versions["scheduler"]}).items():
        theirs = ".".join(found["host"]["python"].split(".")[:2])
        if theirs != ours:
            raise InputError(
                f"{name} has Python {theirs}, and this machine {ours}. No work was sent. Start the "
                f"scheduler and every worker with Python {ours}, and give the same command again."
            )


def checked_call(function: Callable[..., Any], arguments: Sequence[object]) -> tuple[Any, ...]:
    """What to give Dask's `submit`, so that a worker checks itself and then calls the function.

    The check travels as source text, because another Python's bytecode can crash a worker. The
    call is a pickle that is opened only after the check. Futures stay outside it, for Dask to
    replace with their results.
    """
    import cloudpickle
    import distributed

    shared = {k: each for k, each in enumerate(arguments) if isinstance(each, distributed.Future)}
    plain = [None if k in shared else each for k, each in enumerate(arguments)]
    expected = [worker_entry.python_version(), release(), distributed.__version__]
    names = {"source": _entry_source(), "expected": expected, "shared": shared}
    return eval, _RUN_ENTRY, names | {"payload": cloudpickle.dumps((function, plain))}


def mismatch_error(error: ChildProcessError) -> InputError:
    """The error for the user, when a worker has found that its code is not the client's."""
    return InputError(
        f"{error}. None of its work was used. Install the same on every machine, restart the "
        "workers, and give the same command again."
    )


def module_digest(name: str) -> str:
    """The SHA-256 of an imported module's source file."""
    return hashlib.sha256(read_source(Path(str(sys.modules[name].__file__)))).hexdigest()


@cache
def _entry_source() -> str:
    return inspect.getsource(worker_entry)
