"""A table that grows in compressed parts, and leaves memory once it is large."""

import os
import tempfile
import threading
import weakref
from collections.abc import Collection, Iterator
from typing import IO, Any

import pyarrow as pa

_MOST_HELD_BYTES = 8 << 20


def packed_rows(table: "pa.Table") -> bytes:
    """A table as a compressed Arrow stream."""
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table.combine_chunks())
    return bytes(sink.getvalue())


class Spool:
    """Holds a table's compressed parts: the first in memory, and the rest in a temporary file.

    The file has no name, so nothing is left behind however the process ends.
    """

    def __init__(self) -> None:
        self._parts: list[tuple[Collection[object], bytes | range]] = []
        self._schemas: list[pa.Schema] = []
        self._bytes = 0
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None

    def add(self, content: bytes, keys: Collection[object]) -> None:
        """Append a part from `packed_rows`. `parts` finds it by any of `keys`."""
        if (schema := pa.ipc.open_stream(content).schema) not in self._schemas:
            self._schemas.append(schema)
        self._bytes += len(content)
        self._parts.append(
            (keys, content if self._bytes <= _MOST_HELD_BYTES else self._spill(content))
        )

    @property
    def schema(self) -> "pa.Schema":
        """Every column that any part has."""
        return pa.unify_schemas(self._schemas)

    def parts(self, key: object = None) -> "Iterator[pa.Table]":
        """Yield the parts that have this key, or all of them, each with every column."""
        empty = self.schema.empty_table()
        options = pa.ipc.IpcReadOptions(use_threads=False)
        for keys, where in self._parts:
            if key is None or key in keys:
                part = pa.ipc.open_stream(self._content(where), options=options).read_all()
                yield pa.concat_tables([empty, part], promote_options="default")

    def __reduce__(self) -> tuple[Any, ...]:
        return _refilled, ([(self._content(where), keys) for keys, where in self._parts],)

    def _spill(self, content: bytes) -> range:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="leo-pass-")  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        start = self._file.seek(0, os.SEEK_END)
        self._file.write(content)
        self._file.flush()
        return range(start, start + len(content))

    def _content(self, where: bytes | range) -> bytes:
        if isinstance(where, bytes):
            return where
        assert self._file is not None, "a range is in the file"
        if hasattr(os, "pread"):  # forked processes share the file's position
            return os.pread(self._file.fileno(), len(where), where.start)
        with self._lock:
            self._file.seek(where.start)
            return self._file.read(len(where))


def _refilled(parts: list[tuple[bytes, Collection[object]]]) -> Spool:
    spool = Spool()
    for content, keys in parts:
        spool.add(content, keys)
    return spool
