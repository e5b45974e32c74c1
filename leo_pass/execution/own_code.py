"""Users' own code: loading it from a file, knowing it from ours, and saying where it failed."""

import importlib.util
import sys
import sysconfig
import traceback
from functools import cache
from pathlib import Path

from leo_pass.errors import InputError, suggestion
from leo_pass.tables.release import PACKAGES, ROOT

_NON_USER_FOLDERS = (*(ROOT / name for name in PACKAGES), Path(sysconfig.get_path("stdlib")))


def load(what: str, spelling: str, error_kind: type[InputError]) -> object:
    """Run FILE.py and take NAME from it, or an instance if that is a class.

    Only an argument on the command line may lead here.
    """
    file, _, name = spelling.rpartition(":")
    path = Path(file)
    if not file.lower().endswith(".py") or not name:
        raise InputError(f"{what} {spelling!r} needs a file and a name in it, like mine.py:NAME.")
    module_name = f"_leo_pass_{what.lower()}_{path.stem}"
    spec = importlib.util.spec_from_file_location(module_name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"{what} {spelling!r}: there is no file {file}.")
    sys.modules[module_name] = module = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # so that it can import its neighbours
    try:
        # Compiled afresh: cached bytecode can miss an edit made within the same second.
        exec(compile(path.read_bytes(), str(path.absolute()), "exec"), vars(module))
        found = getattr(module, name, None)
        made = found() if isinstance(found, type) else found
    except (Exception, SystemExit) as error:
        raise error_kind(f"{what} {spelling!r} failed to load: {describe(error)}") from error
    if found is None:
        raise InputError(
            f"{what} {spelling!r}: {file} has no {name}.{suggestion(name, vars(module))}"
        )
    return made


def describe(error: BaseException) -> str:
    """An exception from users' code on one line, with the last place in their own files."""
    places = [
        f" ({Path(frame.filename).name}, line {frame.lineno})"
        for frame in traceback.extract_tb(error.__traceback__)
        if is_users_file(frame.filename)
    ]
    return f"{type(error).__name__}: {error}{places[-1] if places else ''}"


@cache
def is_users_file(name: str) -> bool:
    """Whether a source file is the user's: not ours, Python's or an installed library's."""
    path = Path(name)
    installed = name.startswith("<frozen") or {"site-packages", "dist-packages"} & set(path.parts)
    return not installed and not any(map(path.is_relative_to, _NON_USER_FOLDERS))


def is_users_module(module: object) -> bool:
    file = vars(module).get("__file__") if hasattr(module, "__dict__") else None
    return isinstance(file, str) and file.endswith(".py") and is_users_file(file)
