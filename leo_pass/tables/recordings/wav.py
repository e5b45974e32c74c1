"""WAV and RF64 files whose two channels are I and Q."""

import struct
from typing import BinaryIO, NamedTuple

from leo_pass.errors import InputError
from leo_pass.tables.recordings.samples import Datatype, Extent

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 8): Datatype("u", 1),
    (_PCM, 16): Datatype("i", 2),
    (_PCM, 24): Datatype("i", 3),
    (_PCM, 32): Datatype("i", 4),
    (_FLOAT, 32): Datatype("f", 4),
    (_FLOAT, 64): Datatype("f", 8),
}
_MOST_CHUNKS = 1000
_SIZE_LIMIT = 1 << 32


class Wav(NamedTuple):
    extent: Extent  # of the samples
    datatype: Datatype
    rate_hz: float
    stated_samples: int  # as many as the header promises; 0 if it does not say


def read_wav(whole: Extent, source: str) -> Wav | None:
    """Read a file's WAV header. None if it has none."""
    with whole.path.open("rb") as file:
        file.seek(whole.offset)
        head = file.read(12)
        if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
            return None
        try:
            chunks, stated_bytes = _chunks_before_data(file)
            datatype, rate_hz = _format(chunks[b"fmt "], source)
            if b"ds64" in chunks:
                (stated_bytes,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        except (struct.error, KeyError):
            raise InputError(
                f"The WAV header of {source} is cut or damaged. Copy or save the file again."
            ) from None
        offset = file.tell()
    present_bytes = max(whole.offset + whole.size - offset, 0)
    # A recorder that was stopped, or that passed 4 GiB, leaves no true size in the header.
    if stated_bytes in (0, _SIZE_LIMIT - 1) or present_bytes - stated_bytes >= _SIZE_LIMIT // 2:
        return Wav(Extent(whole.path, offset, present_bytes), datatype, rate_hz, 0)
    extent = Extent(whole.path, offset, min(present_bytes, stated_bytes))
    return Wav(extent, datatype, rate_hz, stated_bytes // datatype.sample_bytes)


def _chunks_before_data(file: BinaryIO) -> tuple[dict[bytes, bytes], int]:
    """The start of each chunk by name, and the data's stated size. Leaves `file` at the data."""
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MOST_CHUNKS):
        name, size = struct.unpack("<4sI", file.read(8))
        if name == b"data":
            return chunks, size
        end = file.tell() + size + size % 2
        chunks[name] = file.read(min(size, 64))
        file.seek(end)
    raise KeyError(b"data")


def _format(chunk: bytes, source: str) -> tuple[Datatype, float]:
    tag, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE:
        (tag,) = struct.unpack_from("<H", chunk, 24)
    if channels != 2:
        raise InputError(
            f"{source} has {channels} channel{'s' * (channels != 1)}, but I and Q need two. Record "
            "the baseband or IQ output, not the audio."
        )
    if (tag, bits) not in _DATATYPES:
        raise InputError(
            f"{source} has WAV format {tag} with {bits} bits. Save it as PCM of 8, 16, 24 or 32 "
            "bits, or as floats."
        )
    return _DATATYPES[tag, bits], float(rate_hz)
