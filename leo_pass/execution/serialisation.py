"""Send users' code to workers that do not have their files."""

import dis
import functools
import io
import marshal
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib import import_module
from importlib.util import find_spec
from types import CodeType, FunctionType, ModuleType
from typing import Any

from leo_pass.errors import InputError
from leo_pass.execution.own_code import describe, is_users_file, is_users_module
from leo_pass.execution.worker_check import module_digest
from leo_pass.tables.release import PACKAGES

_CACHED = type(functools.cache(len))
# Whatever else is installed, and goes by name, may be the user's own package.
_TRUSTED = {*sys.stdlib_module_names, *PACKAGES, "numpy", "scipy", "numba", "pandas", "cloudpickle"}


def serialise(value: object, what: str) -> bytes:
    """A pickle that holds every function and class of the user's that `value` needs.

    That includes the modules that a function imports only when it is called.
    """
    deferred: dict[str, ModuleType] = {}
    while True:
        try:
            content, imported, by_name = _pickled((value, deferred))
            found = {
                name: import_module(name)
                for name in sorted(imported - set(deferred))
                if _is_users_module_name(name)
            }
        except Exception as error:
            raise InputError(
                f"{what} cannot be sent to the workers: {describe(error)}. Open files and other "
                "such things when it is called, not before."
            ) from error
        if not found:
            return pickle.dumps(({name: module_digest(name) for name in by_name}, content))
        deferred |= found


def deserialise(content: bytes) -> Any:
    """Make a fresh copy of a value from `serialise`, with its modules ready to be imported."""
    value, deferred = _loaded(content)
    sys.modules.update(deferred)
    return value


def _pickled(value: object) -> tuple[bytes, set[str], set[str]]:
    """Pickle a value, with the user's modules copied into it.

    Returns the pickle, the modules that its code imports, and the installed modules that it refers
    to by name.
    """
    import cloudpickle

    imported, by_name = set[str](), set[str]()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, CodeType):
                imported.update(_imports(item))
                return marshal.loads, (marshal.dumps(item),)  # with the file's name, for errors
            if not isinstance(item, type | FunctionType | _CACHED):
                return super().reducer_override(item)
            name = getattr(item, "__module__", None) or ""
            if name == "__main__" or is_users_module(home := sys.modules.get(name)):
                if isinstance(item, _CACHED):  # else it goes by name
                    return _cached, (item.__wrapped__, item.cache_parameters())
            elif name.partition(".")[0] not in _TRUSTED and _has_source(home):
                by_name.add(name)
            return super().reducer_override(item)

    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if (
                name not in (*registered, "__main__")
                and is_users_module(module)
                and module.__name__ == name
            ):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue(), imported, by_name


def _has_source(module: ModuleType | None) -> bool:
    return str(getattr(module, "__file__", "")).endswith(".py")


def _imports(code: CodeType) -> list[str]:
    """The modules that some code imports, each after the packages that hold it."""
    parts = [s.argval.split(".") for s in dis.get_instructions(code) if s.opname == "IMPORT_NAME"]
    names = [".".join(each[: k + 1]) for each in parts for k in range(len(each))]
    return names + [
        name for inner in code.co_consts if isinstance(inner, CodeType) for name in _imports(inner)
    ]


def _is_users_module_name(name: str) -> bool:
    if name in sys.modules:
        return name != "__main__" and is_users_module(sys.modules[name])
    with suppress(ImportError, ValueError):
        origin = getattr(find_spec(name), "origin", None) or ""
        return origin.endswith(".py") and is_users_file(origin)
    return False


def _loaded(content: bytes) -> tuple[Any, dict[str, ModuleType]]:
    """Unpickle a value and its deferred imports, if the installed modules match the sender's."""
    digests, inner = pickle.loads(content)
    for name, digest in digests.items():
        with suppress(ImportError):
            if import_module(name) and module_digest(name) == digest:
                continue
        raise ChildProcessError(f"A worker lacks the installed module {name}, or has another")
    found: tuple[Any, dict[str, ModuleType]] = pickle.loads(inner)
    return found


_loaded_once = functools.lru_cache(maxsize=4)(_loaded)  # so that it is not compiled for each task


class SerialisedCode:
    """A user's function or object that is pickled by `serialise`.

    Only a worker unpickles it. A scheduler passes it on unopened.
    """

    def __init__(self, function: Any, what: str, content: bytes = b"") -> None:
        self._function, self._what, self._content = function, what, content

    @property
    def __wrapped__(self) -> Any:
        if self._function is not None:
            return self._function
        value, deferred = _loaded_once(self._content)
        sys.modules.update(deferred)
        return value

    def __call__(self, *arguments: Any) -> Any:
        return self.__wrapped__(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return SerialisedCode, (None, self._what, self.pack())

    def pack(self) -> bytes:
        self._content = self._content or serialise(self._function, self._what)
        return self._content


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
