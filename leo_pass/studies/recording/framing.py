"""A payload in frames. Each says where its bytes belong, so any frame can be placed by itself.

    offset (5 bytes) | the payload's length (5) | data | CRC-32 (4) | spare bits

Numbers are big-endian, and a byte's most significant bit is sent first.
"""

import zlib
from typing import NamedTuple

import numpy as np

from phy.arrays import Bits

_NUMBER, _CHECK = 5, 4
OVERHEAD_BYTES = 2 * _NUMBER + _CHECK


class Piece(NamedTuple):
    offset: int
    length: int  # of the whole payload
    data: bytes


def room(payload_bits: int) -> int:
    """The bytes of data in a frame."""
    return payload_bits // 8 - OVERHEAD_BYTES


def packed(data: bytes, offset: int, length: int, frames: int, payload_bits: int) -> Bits:
    """A burst's frames, for the `data` that starts at `offset`. Zeros fill what is left."""
    size, rows = room(payload_bits), []
    for start in range(0, frames * size, size):
        row = (offset + start).to_bytes(_NUMBER) + length.to_bytes(_NUMBER)
        row += data[start : start + size].ljust(size, b"\0")
        rows.append(row + zlib.crc32(row).to_bytes(_CHECK))
    octets = np.frombuffer(b"".join(rows), np.uint8).reshape(frames, -1)
    return np.unpackbits(octets, axis=1, count=payload_bits)


def unpacked(bits: Bits) -> list[Piece | None]:
    """None for each frame that fails its CRC."""
    found: list[Piece | None] = []
    for row in map(bytes, np.packbits(bits[:, : bits.shape[1] // 8 * 8], axis=1)):
        offset, length = int.from_bytes(row[:_NUMBER]), int.from_bytes(row[_NUMBER : 2 * _NUMBER])
        piece = Piece(offset, length, row[2 * _NUMBER : -_CHECK][: max(length - offset, 0)])
        is_whole = (
            len(row) > OVERHEAD_BYTES
            and zlib.crc32(row[:-_CHECK]).to_bytes(_CHECK) == row[-_CHECK:]
        )
        found.append(piece if is_whole else None)
    return found
