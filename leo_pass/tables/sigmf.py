"""SigMF recordings: a pair of files, or an archive of them. Bare samples are read here too."""

import json
import math
import tarfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from leo_pass.errors import InputError
from leo_pass.tables.files import PathName, check_file, located
from leo_pass.tables.release import VERSION
from leo_pass.tables.samples import SampleFile, part_type

FORMAT = 1  # of the burst, and of our keys
META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_META_BYTES = 256 << 20
_MEND = "Or decode the samples alone, with --rate, --datatype and --scenario."


@dataclass(frozen=True)
class Recording:
    samples: SampleFile
    settings: dict[str, Any] = field(default_factory=dict)  # scenario keys, if we wrote it
    described: int = 0  # the samples that its annotations reach to


def pair_of(name: PathName) -> tuple[Path, Path]:
    """The metadata's path and the samples', from either, or from what they share."""
    path = located(name)
    stem = path.stem if path.suffix.lower() in (META, DATA, ARCHIVE) else path.name
    return path.with_name(stem + META), path.with_name(stem + DATA)


def check_pair(name: PathName, *, force: bool) -> tuple[Path, Path]:
    meta, data = pair_of(name)

    def is_ours(_: Path) -> bool:
        if not meta.is_file():
            return False
        with meta.open("rb") as file:
            return b'"leo_pass:format"' in file.read(1 << 12)

    return check_file(meta, is_ours, force=force), check_file(data, is_ours, force=force)


def metadata(
    rate_hz: float,
    carrier_hz: float,
    start: datetime | None,
    description: str,
    settings: Mapping[str, Any],
    bursts: Sequence[tuple[int, int, str]],
) -> bytes:
    """`bursts` are each one's first sample, its length and its mode."""
    capture: dict[str, Any] = {"core:sample_start": 0, "core:frequency": carrier_hz}
    if start is not None:
        capture["core:datetime"] = start.isoformat().replace("+00:00", "Z")
    names = "core:sample_start", "core:sample_count", "core:label"
    document = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": rate_hz,
            "core:recorder": f"leo-pass {VERSION}",
            "core:description": description,
            "core:extensions": [{"name": "leo_pass", "version": f"{FORMAT}.0.0", "optional": True}],
            "leo_pass:format": FORMAT,
            "leo_pass:settings": settings,
        },
        "captures": [capture],
        "annotations": [dict(zip(names, each, strict=True)) for each in bursts],
    }
    return json.dumps(document, indent=1).encode() + b"\n"


def open_recording(name: PathName, rate_hz: float | None, datatype: str | None) -> Recording:
    """A rate or a datatype that is given replaces the metadata's."""
    path, (meta, data) = located(name), pair_of(name)
    suffix, bare = path.suffix.lower(), rate_hz is not None and datatype is not None
    if path.is_file() and suffix == ARCHIVE:
        text, place = _from_archive(path)
        return _described(path, text, place, rate_hz, datatype)
    if path.is_file() and suffix != META and (suffix != DATA or not meta.is_file()):
        if not bare:
            raise InputError(
                f"{name} has no SigMF metadata. Give its sampling rate in Hz and its datatype, "
                "like --rate 2e6 --datatype ci16."
            )
        return _described(
            path, b'{"global": {}}', (path, 0, path.stat().st_size), rate_hz, datatype
        )
    if not meta.is_file():
        raise InputError(f"There is no recording {name}. Give a {META} file, or its samples.")
    with meta.open("rb") as file:
        text = file.read(MAX_META_BYTES + 1)
    if not data.is_file():
        raise InputError(
            f"{meta.name} is there, but its samples are not. Put {data.name} beside it."
        )
    try:
        return _described(meta, text, (data, 0, data.stat().st_size), rate_hz, datatype)
    except InputError:
        if not (bare and suffix == DATA):
            raise
    return _described(data, b'{"global": {}}', (data, 0, data.stat().st_size), rate_hz, datatype)


def _from_archive(path: Path) -> tuple[bytes, tuple[Path, int, int]]:
    """The samples are read where they lie, so nothing is unpacked."""
    text, place, whole = b"", None, path.stat().st_size
    try:
        with tarfile.open(path, "r:") as archive:
            for member in archive:
                if not member.isreg() or Path(member.name).name.startswith("._"):
                    continue
                if member.name.endswith(DATA):
                    if place:
                        raise InputError(f"{path} holds several recordings. Unpack it with tar.")
                    place = path, member.offset_data, min(member.size, whole - member.offset_data)
                elif member.name.endswith(META) and (file := archive.extractfile(member)):
                    text = file.read(MAX_META_BYTES + 1)
    except tarfile.TarError as error:
        if not place:
            raise InputError(
                f"{path} is not a SigMF archive: {error}. If it is compressed, unpack it first."
            ) from None
    if not place:
        raise InputError(f"{path} holds no {DATA} file.")
    return text or b'{"global": {}}', place


def _described(
    source: Path, text: bytes, place: tuple[Path, int, int], rate_hz: object, datatype: object
) -> Recording:
    try:
        document = json.loads(text)
        about = dict(document["global"])
        settings = dict(about.get("leo_pass:settings", {}))
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        cause = error if isinstance(error, json.JSONDecodeError) else 'it needs a "global" object'
        cause = "it is over 256 MiB" if len(text) > MAX_META_BYTES else cause
        raise InputError(f"{source} is not SigMF metadata: {cause}. Mend it. {_MEND}") from None
    version = about.get("leo_pass:format", FORMAT)
    # An editor or a converter may have written 1.0 or "1".
    if str(version).removesuffix(".0") not in map(str, range(1, FORMAT + 1)):
        raise InputError(
            f"{source} has burst format {version!r:.20}, and this leo-pass reads up to {FORMAT}. "
            "Upgrade leo-pass."
        )
    if about.get("core:num_channels", 1) != 1:
        raise InputError(f"{source} has several channels. Save one of them as a recording.")
    rate_hz = about.get("core:sample_rate") if rate_hz is None else rate_hz
    if isinstance(rate_hz, bool) or not isinstance(rate_hz, int | float) or not 0 < rate_hz < 1e15:
        shown = "missing" if rate_hz is None else repr(rate_hz)[:40]
        raise InputError(
            f"The sampling rate of {source} is {shown}. Give it in Hz, like --rate 2e6."
        )
    if (datatype := datatype or about.get("core:datatype")) is None:
        raise InputError(f"{source} has no core:datatype. Give one, like --datatype cf32_le.")
    header = _number(_first(document.get("captures")).get("core:header_bytes"))
    size = max(place[2] - header - _number(about.get("core:trailing_bytes")), 0)
    file = SampleFile(place[0], place[1] + header, size, part_type(datatype), float(rate_hz))
    notes = document.get("annotations")
    last = _first(notes[::-1] if isinstance(notes, list) else None)
    reach = _number(last.get("core:sample_start")) + _number(last.get("core:sample_count"))
    return Recording(file, settings, reach)


def _first(listed: object) -> dict[str, Any]:
    return listed[0] if isinstance(listed, list) and listed and isinstance(listed[0], dict) else {}


def _number(value: object) -> int:
    return int(value) if isinstance(value, int | float) and 0 <= value < math.inf else 0
