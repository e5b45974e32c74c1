"""The text of a user's table or scenario file, however it was saved."""

import re
from collections.abc import Callable
from pathlib import Path

from orbits.errors import OrbitError
from orbits.formats.encoding import decode, read_bytes, source_name, unpack
from orbits.text import printable

_MARKDOWN_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_FOREIGN_WORD = re.compile(r"\w{0,20}[^\W\x00-\x7f]\w{0,20}")
_COMMENT_LINE = re.compile(r"^[ \t]*#.*", re.MULTILINE)


def read_text(
    path: str | Path, *, max_bytes: int, warn: Callable[[str], None] = lambda message: None
) -> str:
    """Read a text file, or standard input for "-", with "\\n" line ends and plain spaces.

    It may be gzipped or alone in a zip archive, and in UTF-8, UTF-16 or UTF-32. Anything else is
    read as Windows-1252, and `warn` is called if that may have changed a word. `max_bytes` limits
    both the file and what it unpacks to.
    """
    source = source_name(path)
    files = unpack(read_bytes(path, max_bytes=max_bytes), source, max_bytes=max_bytes)
    if len(files) > 1:
        raise OrbitError(f"{source} holds {len(files):,} files. Unpack it, and name one.")
    text, guessed = decode(files[0][1], source)
    if guessed and (word := _FOREIGN_WORD.search(_COMMENT_LINE.sub("", text))):
        warn(
            f"{source} is not Unicode, so it was read as Windows-1252. If "
            f"{printable(word[0])!r} looks wrong, save the file as UTF-8."
        )
    return _MARKDOWN_FENCE.sub("", text)
