"""A digest of a user's function that changes whenever what it computes could.

It follows the function's code, and the settings, globals, helpers and modules of the user's that
the code names. A library counts by its version. Files that the code reads are out of its sight.
"""

import dis
import hashlib
import importlib.util
import inspect
import random
import sys
import textwrap
import threading
import uuid
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cached_property, partialmethod, singledispatchmethod
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from leo_pass.execution.own_code import is_users_file, is_users_module
from leo_pass.tables.release import read_source

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...), np.generic)
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
# Python's own records in a class, which decide no result. From 3.13 they hold its line number, and
# from 3.14 the function that makes its annotations.
_CLASS_RECORDS = {"__module__", "__firstlineno__", "__annotate__", "__annotate_func__"}


class Fingerprint:
    """Identifies a user's function or object by its code and the values that it holds.

    `digest` is the same in every process. `source` is the user's code, where it can be read. If
    some value cannot be read, `failure` says why, and the digest is random: code that cannot be
    identified must never be taken for other code.
    """

    def __init__(self, function: object) -> None:
        self._hash = hashlib.sha256(sys.version.split()[0].encode())
        self._seen = dict[int, object]()
        self._sources: dict[str, None] = {}
        self._names: set[str] = set()
        self._private: list[tuple[str, object]] = []
        self.failure: str | None = None
        try:
            self._add(function)
            self._add_named_private()
        except Exception as error:
            self.failure = str(error) or type(error).__name__
            self._hash_values(uuid.uuid4())
        self.digest = self._hash.hexdigest()
        self.source = "\n\n".join(self._sources)

    def _hash_values(self, *words: object) -> None:
        self._hash.update(repr(words).encode())

    def _add(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self._hash_values(value)
        elif isinstance(value, tuple | list):
            self._hash_values(type(value).__name__, len(value))
            for item in value:
                self._add(item)
        elif isinstance(value, set | frozenset):  # whose order differs from process to process
            members = [Fingerprint(item) for item in value]
            self.failure = next((each.failure for each in members if each.failure), self.failure)
            self._hash_values(sorted(each.digest for each in members))
        elif isinstance(value, ModuleType):
            self._module(value)
        elif id(value) in self._seen:
            self._hash_values("again", list(self._seen).index(id(value)))
        else:
            self._seen[id(value)] = value  # held, so that its id is not used again
            self._add(self._parts(value))

    def _parts(self, value: Any) -> object:
        """Break a value into the simpler values that identify it."""
        if isinstance(value, dict | MappingProxyType):
            return list(value.items())
        if isinstance(value, _LOCKS):
            return "lock"
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_exceptiontable
            return value.co_code, value.co_consts, value.co_names, value.co_varnames, shape
        if isinstance(value, FunctionType) and is_users_file(value.__code__.co_filename):
            return self._function(value)
        if isinstance(value, MethodType) and not _is_global_draw(value):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return (value.fget, value.fset) if value.fset else value.fget
        if isinstance(value, cached_property):
            return value.func
        if isinstance(value, partialmethod):
            return value.func, value.args, value.keywords
        if isinstance(value, singledispatchmethod):
            return value.dispatcher.registry
        if inner := getattr(value, "__wrapped__", None):  # by a cache, or by numba
            return type(value).__name__, inner
        if isinstance(value, type) and _is_users_class(value):
            return self._class(value)
        if inspect.isroutine(value) or isinstance(value, type):
            home = sys.modules.get(getattr(value, "__module__", None) or "")
            return value.__qualname__, _version(home)
        reduced = value.__reduce_ex__(4) if not isinstance(value, np.ufunc) else value.__name__
        if isinstance(reduced, str):
            return reduced
        return *reduced[:3], *map(list, filter(None, reduced[3:5]))  # the last two are iterators

    def _class(self, kind: type) -> object:
        self._keep_source(kind)
        members = {}
        for name, member in vars(kind).items():
            # A dataclass's docstring lists its defaults, some with their addresses in memory.
            if name in _CLASS_RECORDS or (name == "__doc__" and is_dataclass(kind)):
                continue
            if inspect.isroutine(member) or name[:1] != "_" or isinstance(member, _PLAIN):
                members[name] = member
            elif not name.endswith("__"):
                self._private.append((name, member))
        return kind.__bases__, members

    def _add_named_private(self) -> None:
        """Add the private class attributes that the code names. Libraries leave others there."""
        while named := [each for each in self._private if each[0] in self._names]:
            self._private = [each for each in self._private if each[0] not in self._names]
            self._add(named)

    def _function(self, function: FunctionType) -> object:
        self._keep_source(function)
        codes = [function.__code__]
        for code in codes:
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        instructions = [instruction for code in codes for instruction in dis.get_instructions(code)]
        self._names |= {name for code in codes for name in code.co_names}
        used = dict.fromkeys(
            each.argval for each in instructions if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        )
        deferred_imports = [
            _deferred_module_source(instruction.argval)
            for instruction in instructions
            if instruction.opname == "IMPORT_NAME"
        ]
        settings = function.__defaults__, function.__kwdefaults__, vars(function)
        cells = [_contents(cell) for cell in function.__closure__ or ()]
        return (
            function.__code__,
            settings,
            cells,
            [function.__globals__.get(name) for name in used],
            deferred_imports,
        )

    def _module(self, module: ModuleType) -> None:
        """Add a module's name and version, and of a user's module the parts named so far."""
        self._hash_values(module.__name__, _version(module))
        for name in sorted(self._names & set(vars(module))) if is_users_module(module) else ():
            if id(part := vars(module)[name]) not in self._seen:
                if isinstance(part, ModuleType):
                    self._seen[id(part)] = part
                self._add((name, part))

    def _keep_source(self, value: Any) -> None:
        with suppress(OSError, TypeError, SyntaxError):
            source = textwrap.dedent(inspect.getsource(value))
            if not any(source.strip() in kept for kept in self._sources):
                self._sources[source] = None


def _is_users_class(kind: type) -> bool:
    home = sys.modules.get(kind.__module__)
    return home is None or kind.__module__ == "__main__" or is_users_module(home)


def _is_global_draw(method: MethodType) -> bool:
    """Whether it is like `random.gauss`, whose hidden generator starts anew in each process."""
    name = getattr(method, "__name__", "")
    return any(method is getattr(module, name, None) for module in (random, np.random))


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # a variable that was never assigned
        return None


def _version(module: ModuleType | None) -> str:
    package = sys.modules.get(module.__name__.partition(".")[0]) if module else None
    return str(vars(package).get("__version__", "")) if package else ""


def _deferred_module_source(name: str) -> bytes:
    """The file of a user's module that a function imports only when it is called."""
    with suppress(ImportError, ValueError, OSError):
        spec = importlib.util.find_spec(name)
        if spec and spec.origin and is_users_file(spec.origin):
            return read_source(Path(spec.origin))
    return b""
