import binascii

import numpy as np
import pytest

from phy.coding.crc import CRC16, CRC24A, CRC24B, attach_crc, remainders

# The powers of D in each generator, from TS 38.212, 5.1.
POWERS = {
    CRC16: [16, 12, 5, 0],
    CRC24A: [24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0],
    CRC24B: [24, 23, 6, 5, 1, 0],
}


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))[None]


@pytest.mark.parametrize(
    ("generator", "check"), [(CRC16, 0x31C3), (CRC24A, 0xCDE703), (CRC24B, 0x23EF52)]
)
def test_the_check_values_of_xmodem_lte_a_and_lte_b(generator, check):
    assert remainders(bits_of(b"123456789"), generator) == check


def test_crc16_equals_the_standard_librarys():
    data = np.random.default_rng(0).bytes(300)
    assert remainders(bits_of(data), CRC16) == binascii.crc_hqx(data, 0)


@pytest.mark.parametrize("generator", POWERS)
@pytest.mark.parametrize("length", [1, 7, 8, 77])
def test_the_generator_divides_a_message_with_its_crc(generator, length):
    degree = POWERS[generator][0]
    bits = np.random.default_rng(length).integers(0, 2, (5, length), dtype=np.uint8)
    words = attach_crc(bits, generator)
    assert words.shape == (5, length + degree)
    assert (words[:, :length] == bits).all()
    assert not remainders(words, generator).any()
    assert remainders(words[0] ^ np.eye(length + degree, dtype=np.uint8), generator).all()
    for start in range(length):
        words[:, start + degree - np.array(POWERS[generator])] ^= words[:, [start]]
    assert not words.any()
