"""LDPC encoding: each parity block in turn is the XOR of rotated blocks that are already known."""

from collections import Counter
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.coding._lanes import LANES, full, load, store
from phy.coding.graph import CORE_ROWS, Edge, LdpcCode
from phy.kernels.jit import kernel


def encode_plain(code: LdpcCode, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """What `encode` computes, in NumPy."""
    word = np.zeros((len(messages), code.columns * code.lifting), dtype=np.uint8)
    word[:, : code.k] = messages
    blocks = word.reshape(len(messages), code.columns, code.lifting)
    for target, sources in _equations(code):
        for column, shift in sources:
            blocks[:, target] ^= np.roll(blocks[:, column], -shift, axis=1)
    return word[:, code.sent]


def encode(code: LdpcCode, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Encode messages [blocks, k] into the rate-matched bits [blocks, n]."""
    sent = np.empty((len(messages), code.n), dtype=np.uint8)
    _encode(np.ascontiguousarray(messages), *_layout(code), sent)
    return sent


def _equations(code: LdpcCode) -> list[tuple[int, list[Edge]]]:
    """Each parity column, with the edges that sum to it, in an order that can be solved.

    In the sum of the core rows all parity blocks cancel but the first. After that, the last edge
    of each row is its only unknown, and the last core row has nothing left to give.
    """
    counts = Counter(chain.from_iterable(code.rows[:CORE_ROWS]))
    core_sum = sorted(edge for edge, count in counts.items() if count % 2)
    return [
        (target, [(column, (shift - own_shift) % code.lifting) for column, shift in sources])
        for *sources, (target, own_shift) in (
            core_sum,
            *code.rows[: CORE_ROWS - 1],
            *code.rows[CORE_ROWS:],
        )
    ]


class _EncoderLayout(NamedTuple):
    """Offsets into a buffer that holds each block twice, so that a rotation is an offset."""

    lifting: int
    stride: int
    targets: NDArray[np.intp]
    first_source: NDArray[np.intp]
    sources: NDArray[np.intp]
    sent: NDArray[np.uint32]


@lru_cache(maxsize=256)
def _layout(code: LdpcCode) -> _EncoderLayout:
    lifting, stride = code.lifting, 2 * code.lifting + LANES
    targets, sources = zip(*_equations(code), strict=True)
    return _EncoderLayout(
        lifting,
        stride,
        np.array(targets) * stride,
        np.cumsum([0, *map(len, sources)]),
        np.array([column * stride + shift for column, shift in chain.from_iterable(sources)]),
        (code.sent // lifting * stride + code.sent % lifting).astype(np.uint32),
    )


@kernel
def _encode(
    messages: NDArray[np.uint8],
    lifting: int,
    stride: int,
    targets: NDArray[np.intp],
    first_source: NDArray[np.intp],
    sources: NDArray[np.intp],
    sent: NDArray[np.uint32],
    out: NDArray[np.uint8],
) -> None:
    word = np.zeros(targets[-1] + stride, dtype=np.int16)
    for block in range(len(messages)):
        for start in range(0, messages.shape[1], lifting):
            bits = messages[block, start : start + lifting]
            first_copy = word[start // lifting * stride :]
            second_copy = first_copy[lifting:]
            for position in range(len(bits)):
                first_copy[position] = second_copy[position] = bits[position]
        for step in range(len(targets)):
            # Downward, so that the lanes that overrun the first copy are overwritten.
            for lane in range((lifting - 1) // LANES * LANES, -1, -LANES):
                parity = full(0)
                for source in range(first_source[step], first_source[step + 1]):
                    parity = parity ^ load(word, sources[source] + lane)
                store(word, targets[step] + lane, parity)
                store(word, targets[step] + lane + lifting, parity)
        for position in range(len(sent)):
            out[block, position] = word[sent[position]]
