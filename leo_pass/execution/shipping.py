"""Send users' code to workers that do not have their files."""

import functools
import io
import marshal
import pickle
import sys
from collections.abc import Callable
from types import CodeType
from typing import Any

from leo_pass.errors import InputError
from leo_pass.execution.own_code import describe, is_users_module

_CACHED = type(functools.cache(len))


def packed(value: object, what: str) -> bytes:
    """A pickle that holds every function and class of the user's that `value` needs."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(
                item, CodeType
            ):  # cloudpickle may drop the file's name, which errors give
                return marshal.loads, (marshal.dumps(item),)
            home = getattr(item, "__module__", None) if isinstance(item, _CACHED) else None
            if home == "__main__" or is_users_module(sys.modules.get(home or "")):
                return _cached, (item.__wrapped__, item.cache_parameters())  # else it goes by name
            return super().reducer_override(item)

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name not in (*registered, "__main__")
        and is_users_module(module)
        and module.__name__ == name
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(stream := io.BytesIO()).dump(value)
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to the workers: {describe(error)}. Open files and other such "
            "things when it is called, not before."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return stream.getvalue()


class Parcel:
    """A user's function or object that travels `packed`. A scheduler passes it on unopened."""

    def __init__(self, function: Any, what: str, content: bytes = b"") -> None:
        self._function, self._what, self._content = function, what, content

    @property
    def __wrapped__(self) -> Any:
        return _opened(self._content) if self._function is None else self._function

    def __call__(self, *arguments: Any) -> Any:
        return self.__wrapped__(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None, self._what, self.pack())

    def pack(self) -> bytes:
        self._content = self._content or packed(self._function, self._what)
        return self._content


@functools.lru_cache(maxsize=4)  # so that it need not be compiled or set up for each task
def _opened(content: bytes) -> Any:
    return pickle.loads(content)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
