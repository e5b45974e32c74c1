"""From a file's bytes to clean text, however the file was saved."""

import codecs
import gzip
import io
import re
import sys
import zipfile
import zlib
from pathlib import Path

from orbits.errors import OrbitError

MAX_MEMBERS = 20_000

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Which of each four bytes are zero in mostly Latin text.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_NOT_TEXT = {
    b"PK\x03\x04": "an archive inside an archive. Unpack it first",
    b"\xd0\xcf\x11\xe0": "an Office document. Save it as CSV or plain text",
    b"%PDF-": "a PDF document. Copy its text into a plain text file",
    b"{\\rtf": "a rich text document. Save it as plain text",
    b"\xfd7zXZ": "an xz archive. Unpack it first",
    b"BZh91AY": "a bzip2 archive. Unpack it first",
}
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w.-]{1,40})")
_REPLACEMENTS = (
    {"\r\r\n": "\n", "\r\n": "\n"}
    | dict.fromkeys("\r\x85\u2028\u2029", "\n")
    | dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
)


def source_name(path: str | Path) -> str:
    """What messages call the input."""
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: str | Path, *, max_bytes: int) -> bytes:
    """Read a file, or standard input for "-", stopping one byte past the limit."""
    try:
        if str(path) == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise OrbitError("Nothing is piped to standard input. Pipe a file in, or name one.")
            return sys.stdin.buffer.read(max_bytes + 1)
        file = Path(path).expanduser()
        if file.is_dir():
            raise OrbitError(f"{path} is a folder. Name a file in it.")
        if file.stat().st_size > max_bytes:
            raise _too_large(str(path), max_bytes)
        with file.open("rb") as stream:
            return stream.read(max_bytes + 1)
    except OrbitError:
        raise
    except FileNotFoundError:
        is_address = re.match(r"(https?|ftp):/", str(path))
        remedy = "Nothing is downloaded: save the file first" if is_address else "Check the path"
        raise OrbitError(f"{path} does not exist. {remedy}.") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise OrbitError(f"{source_name(path)} cannot be read: {cause}.") from None


def unpack(data: bytes, source: str, *, max_bytes: int) -> list[tuple[str, bytes]]:
    """The name and bytes of each file in a zip or gzip archive, or of the file itself.

    `max_bytes` limits the archive, and all that it unpacks to.
    """
    if len(data) > max_bytes:
        raise _too_large(source, max_bytes)
    zipped = data.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    files, left = [], max_bytes
    for name, content in _unzip(data, source, max_bytes) if zipped else [(source, data)]:
        if content.startswith(b"\x1f\x8b"):
            content = _gunzip(content, name, left)
        if (left := left - len(content)) < 0:
            raise _too_large(f"{source}, once unpacked,", max_bytes)
        files.append((name, content))
    return files


def decode(data: bytes, source: str) -> tuple[str, bool]:
    """The text, with "\\n" line ends and plain spaces, and whether a code page was guessed."""
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise OrbitError(f"{source} is {kind}.")
    text, guessed = _to_unicode(data)
    text = text.rstrip("\0\x1a")  # Padding, and the end-of-file mark of DOS.
    if "\0" in text:
        raise OrbitError(f"{source} holds binary data, not text. Check that it is the right file.")
    for old, new in _REPLACEMENTS.items():
        text = text.replace(old, new)
    return text, guessed


def _too_large(source: str, max_bytes: int) -> OrbitError:
    limit = f"{max_bytes / 2**20:g} MiB" if max_bytes >= 2**20 else f"{max_bytes} bytes"
    return OrbitError(f"{source} is over the limit of {limit}. Keep only the part that you need.")


def _gunzip(data: bytes, source: str, max_bytes: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            return stream.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise OrbitError(f"{source} is a damaged or cut gzip file. Fetch it again.") from None


def _unzip(data: bytes, source: str, max_bytes: int) -> list[tuple[str, bytes]]:
    """Nothing is written to disk, and no more is unpacked than the archive declares."""
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise OrbitError(f"{source} holds over {MAX_MEMBERS:,} files. Keep those that you need.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if {"[Content_Types].xml", "mimetype"}.intersection(archive.namelist()):
                raise OrbitError(f"{source} is a workbook or a document. Save it as CSV or text.")
            members = [
                each
                for each in archive.infolist()
                if not re.search(r"(?:^|/)(?:\.[^./]|__MACOSX/|$)", each.filename)
            ]
            if not members:
                raise OrbitError(f"{source} is an empty archive. Fetch it again.")
            if sum(each.file_size for each in members) > max_bytes:
                raise _too_large(f"{source}, once unpacked,", max_bytes)
            files = []
            for each in members:
                # Python cannot bound what the other methods unpack to.
                if each.flag_bits & 1 or each.compress_type > zipfile.ZIP_DEFLATED:
                    raise OrbitError(
                        f"{source} has a password or an unusual compression. Unpack it first."
                    )
                name = "".join(filter(str.isprintable, each.filename[-100:]))
                with archive.open(each) as stream:
                    files.append((f"{source} ({name})", stream.read(each.file_size)))
            return files
    except OrbitError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError):
        raise OrbitError(
            f"{source} is a damaged or cut zip archive or workbook. Fetch it again."
        ) from None


def _to_unicode(data: bytes) -> tuple[str, bool]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace"), False
    lanes = [data[lane:4096:4] for lane in range(4)]
    a, b, c, d = (2 * lane.count(0) > len(lane) for lane in lanes)
    if wide := _ZERO_PATTERNS.get((a, b, c, d)):
        return data.decode(wide, "replace"), False
    data = data.removeprefix(codecs.BOM_UTF8)
    declared = _DECLARED_ENCODING.match(data)
    for encoding in ["utf-8", *([declared[1].decode()] if declared else [])]:
        try:
            if encoding == "utf-8" or "<?xml".encode(encoding) == b"<?xml":
                return data.decode(encoding), False
        except (ValueError, LookupError):
            continue
    return data.decode("cp1252", "replace"), True
