"""Tar and zip archives, and compressed files, read with flat memory."""

import bz2
import errno
import gzip
import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from leo_pass.errors import InputError
from leo_pass.tables.recordings.samples import Extent

COMPRESSED = (".gz", ".xz", ".bz2")
MAX_MEMBERS = 1000
_ARCHIVES = (".sigmf", ".tar", ".tgz", ".zip")
_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh": bz2.open,
}
_MAX_HEADER_BYTES = 1 << 16


class Member(NamedTuple):
    """A file, alone or in an archive."""

    name: str
    source: Path  # the file on disk that holds it
    open: Callable[[], IO[bytes]]
    size: int | None  # None if only unpacking can tell
    extent: Extent | None  # where its bytes lie, if they need no unpacking


def plain_name(path: Path) -> Path:
    """The path without the ending that its compression added."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED else path


def is_archive(path: Path) -> bool:
    return plain_name(path).suffix.lower() in _ARCHIVES


def single_file(path: Path) -> Member:
    """A file that is no archive. It is taken as compressed if its name and first bytes agree."""
    if path.suffix.lower() in COMPRESSED and (opener := _opener(path)):
        return Member(plain_name(path).name, path, partial(opener, path), None, None)
    extent = Extent.whole(path)
    return Member(path.name, path, lambda: path.open("rb"), extent.size, extent)


def members(path: Path, stack: ExitStack) -> Iterator[Member]:
    """The files in an archive, which stays open as long as `stack` does."""
    with path.open("rb") as file:
        is_zip = file.read(4) == b"PK\3\4"
    with _damage_reported(path):
        listed = _zip_members(path, stack) if is_zip else _tar_members(path, stack)
        for member in islice(listed, MAX_MEMBERS):
            if member and not member.name.startswith("._"):  # macOS adds those
                yield member
        for _ in listed:
            raise InputError(
                f"{path} has over {MAX_MEMBERS:,} entries. Unpack it, and name one recording."
            )


def read_member(member: Member, most_bytes: int) -> bytes:
    with _damage_reported(member.source), member.open() as file:
        return file.read(most_bytes)


def unpacked(member: Member, stack: ExitStack) -> Extent:
    """Where a member's bytes can be read: in place, or in a file that lasts as long as `stack`.

    Of a file that has been cut, this is as much as is there.
    """
    if member.extent:
        return member.extent
    path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="leo-pass-"))) / "samples"
    room = 0.9 * shutil.disk_usage(path.parent).free
    with path.open("wb") as copy:
        for chunk in _chunks(member):
            if max(member.size or 0, copy.tell()) > room:
                raise InputError(
                    f"{member.source} unpacks to more than the {room / 1e9:,.1f} GB that "
                    f"{path.parents[1]} has room for. Set TMPDIR to a larger disk."
                )
            copy.write(chunk)
    return Extent.whole(path)


def _chunks(member: Member) -> Iterator[bytes]:
    with (
        _damage_reported(member.source),
        suppress(EOFError, tarfile.ReadError),
        member.open() as file,
    ):
        while chunk := file.read(io.DEFAULT_BUFFER_SIZE):  # small, since a cut loses the last
            yield chunk


def _opener(path: Path) -> Callable[[Path], Any] | None:
    with path.open("rb") as file:
        head = file.read(8)
    return next((opener for magic, opener in _OPENERS.items() if head.startswith(magic)), None)


class _BoundedReads:
    """A file that refuses a huge read, since `tarfile` loads an extended header of any size."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.seek, self.tell = file, file.seek, file.tell

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _MAX_HEADER_BYTES:
            raise tarfile.TarError("a header is too long")
        return self._file.read(size)


def _tar_members(path: Path, stack: ExitStack) -> Iterator[Member | None]:
    """Yield each entry of a tar archive, with None for one that is not a file."""
    opener = _opener(path)
    archive_bytes = path.stat().st_size

    def opened() -> Any:
        return stack.enter_context(opener(path) if opener else path.open("rb"))

    def extract(entry: tarfile.TarInfo) -> Any:
        # From a new file, since one that has met a cut no longer knows its position.
        return stack.enter_context(tarfile.TarFile(fileobj=opened())).extractfile(entry)

    headers: Any = _BoundedReads(opened())
    archive = stack.enter_context(tarfile.TarFile(fileobj=headers))
    with suppress(EOFError, tarfile.ReadError):  # it has been cut, and gives what it holds
        for entry in archive:
            extent = Extent(
                path, entry.offset_data, min(entry.size, archive_bytes - entry.offset_data)
            )
            in_place = None if opener or entry.issparse() else extent
            name = PurePosixPath(entry.name).name
            member = Member(name, path, partial(extract, entry), entry.size, in_place)
            yield member if entry.isreg() else None


def _zip_members(path: Path, stack: ExitStack) -> Iterator[Member | None]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    for entry in archive.infolist():
        # zipfile puts no bound on what one read unpacks by the other methods.
        if entry.flag_bits & 1 or entry.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{path} is encrypted, or not compressed by Deflate. Unpack it, and name the "
                "recording."
            )
        name = PurePosixPath(entry.filename.replace("\\", "/")).name
        member = Member(name, path, partial(archive.open, entry), entry.file_size, None)
        yield None if entry.is_dir() else member


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        tarfile.TarError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        NotImplementedError,
        OSError,
    ) as error:
        # A damaged zip can ask for a seek before its start. Other numbered errors are the disk's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise InputError(
            f"{path} cannot be unpacked: {str(error)[:80]}. It is cut, damaged or not an archive. "
            "Copy it again."
        ) from None
