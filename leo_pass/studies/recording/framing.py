"""A payload in frames. Each says where its bytes belong, so any frame can be placed by itself.

    offset (5 bytes) | the payload's length (5) | data | CRC-32 (4) | spare bits

Numbers are big-endian, and a byte's most significant bit is sent first.
"""

import zlib
from typing import NamedTuple

import numpy as np

from phy.arrays import Bits

_FIELD_BYTES, _CRC_BYTES = 5, 4
OVERHEAD_BYTES = 2 * _FIELD_BYTES + _CRC_BYTES


class Fragment(NamedTuple):
    """The part of a payload that one frame carries."""

    offset: int
    length: int  # of the whole payload
    data: bytes


def data_bytes(payload_bits: int) -> int:
    """The bytes of data in a frame."""
    return payload_bits // 8 - OVERHEAD_BYTES


def pack_frames(data: bytes, offset: int, length: int, frames: int, payload_bits: int) -> Bits:
    """Frame the `data` that starts at `offset` in a payload of `length` bytes.

    Returns bits of shape (frames, payload_bits). Zeros fill what is left.
    """
    size = data_bytes(payload_bits)
    rows = []
    for start in range(0, frames * size, size):
        row = (offset + start).to_bytes(_FIELD_BYTES) + length.to_bytes(_FIELD_BYTES)
        row += data[start : start + size].ljust(size, b"\0")
        rows.append(row + zlib.crc32(row).to_bytes(_CRC_BYTES))
    octets = np.frombuffer(b"".join(rows), np.uint8).reshape(frames, -1)
    return np.unpackbits(octets, axis=1, count=payload_bits)


def unpack_frames(bits: Bits) -> list[Fragment | None]:
    """Parse bits of shape (frames, payload_bits), with None for each frame that fails its CRC."""
    fragments: list[Fragment | None] = []
    for row in map(bytes, np.packbits(bits[:, : bits.shape[1] // 8 * 8], axis=1)):
        offset = int.from_bytes(row[:_FIELD_BYTES])
        length = int.from_bytes(row[_FIELD_BYTES : 2 * _FIELD_BYTES])
        fragment = Fragment(
            offset, length, row[2 * _FIELD_BYTES : -_CRC_BYTES][: max(length - offset, 0)]
        )
        is_valid = (
            len(row) > OVERHEAD_BYTES
            and zlib.crc32(row[:-_CRC_BYTES]).to_bytes(_CRC_BYTES) == row[-_CRC_BYTES:]
        )
        fragments.append(fragment if is_valid else None)
    return fragments
