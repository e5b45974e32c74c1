"""The cyclic redundancy checks of TS 38.212, 5.1: a register that starts at zero, no reflection."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from phy.kernels.jit import kernel

# Generator polynomials: bit i is the coefficient of D^i.
CRC16 = 0x11021
CRC24A = 0x1864CFB
CRC24B = 0x1800063


def crc_length(generator: int) -> int:
    return generator.bit_length() - 1


def remainders(bits: NDArray[np.uint8], generator: int) -> NDArray[np.int64]:
    """bits(D)·D^L mod g(D) for each row, as an integer. It is 0 for a row that ends in its CRC."""
    # Leading zeros change nothing, so they fill the first byte.
    leading = np.zeros((len(bits), -bits.shape[1] % 8), dtype=np.uint8)
    octets = np.packbits(np.concatenate([leading, bits], axis=1), axis=1)
    result = np.zeros(len(bits), dtype=np.int64)
    _divide(np.ascontiguousarray(octets), _table(generator), crc_length(generator), result)
    return result


def attach_crc(bits: NDArray[np.uint8], generator: int) -> NDArray[np.uint8]:
    """Each row of bits, followed by its CRC."""
    octets = remainders(bits, generator).astype(">u4").view(np.uint8).reshape(-1, 4)
    parity = np.unpackbits(octets, axis=1)[:, -crc_length(generator) :]
    return np.concatenate([bits, parity], axis=1)


@cache
def _table(generator: int) -> NDArray[np.int64]:
    """The remainder of each single byte, by long division."""
    length = crc_length(generator)
    register = np.arange(256, dtype=np.int64) << (length - 8)
    for _ in range(8):
        register = (register << 1) ^ (register >> (length - 1)) * generator
    return register


@kernel
def _divide(
    octets: NDArray[np.uint8], table: NDArray[np.int64], length: int, register: NDArray[np.int64]
) -> None:
    """Divide each row of bytes by the generator, a byte at a time, into `register`."""
    mask = (1 << length) - 1
    # Rows are the inner loop, so that one row's table look-up does not wait for the last.
    for position in range(octets.shape[1]):
        for row in range(octets.shape[0]):
            top = (register[row] >> (length - 8)) ^ octets[row, position]
            register[row] = ((register[row] << 8) & mask) ^ table[top]
