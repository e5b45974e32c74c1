"""Layered, adjusted min-sum decoding in 16-bit fixed point, which stops when every check is met.

Min-sum answers each edge of a check with the least magnitude among the others. The adjusted form
keeps its two running magnitudes, `least` and `others`, and folds each new edge into `others` with

    a ⊞ b = min(a, b) − c(|a − b|) + c(a + b),    c(x) = max(T − x, 0)² / 4T ≈ ln(1 + e^−x).

The weakest edge is answered with `others`, and the rest with `others ⊞ least`. Unlike a fixed scale
or offset, this suits every code rate. It needs LLRs of the right size.
"""

from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.coding._lanes import LANES, any_negative, full, load, maximum, minimum, store, where_equal
from phy.coding.graph import LdpcCode
from phy.kernels.jit import kernel

MAX_ITERATIONS = 25

# With T = 64 / 23 ≈ 4·ln 2, c has the right value and slope at 0.
_STEPS_PER_LLR = np.float32(23)
_T = 64
# A bit has at most 30 checks and the channel, so no sum of magnitudes this large overflows.
_LIMIT = 1023
# Far enough past the limit that ⊞ ignores it.
_NEUTRAL = 2 * _LIMIT


class Beliefs(NamedTuple):
    """A decoder's result, a row for each block."""

    bits: NDArray[np.uint8]
    """The message, [blocks, k]."""
    decided: NDArray[np.bool_]
    """False if most message bits have no evidence: they come out 0, which passes every check."""
    extrinsic: NDArray[np.float32]
    """What the rest of the word says of each bit sent: [blocks, n], or [blocks, 0] if not soft."""


def decode_plain(code: LdpcCode, llr: NDArray[np.float32]) -> Beliefs:
    """What `decode` computes with `soft`, in NumPy and to the last bit."""

    def box_plus(a: NDArray[np.int64], b: NDArray[np.int64]) -> Any:
        near, far = np.maximum(_T - abs(a - b), 0), np.maximum(_T - a - b, 0)
        return np.minimum(a, b) - (near**2 - far**2 + 2 * _T) // (4 * _T)

    steps = np.clip(llr * _STEPS_PER_LLR, -_LIMIT, _LIMIT)
    channel = np.rint(steps).astype(np.int64)
    beliefs = np.zeros((len(llr), code.columns * code.lifting), dtype=np.int64)
    beliefs[:, code.fillers] = _LIMIT
    np.add.at(beliefs.T, code.sent, channel.T)
    beliefs = np.clip(beliefs, -_LIMIT, _LIMIT)
    for belief in beliefs:
        answers = [np.zeros_like(places) for places in code.checks]
        for _ in range(MAX_ITERATIONS):
            for places, answer in zip(code.checks, answers, strict=True):
                question = belief[places] - answer
                magnitudes = np.minimum(abs(question), _LIMIT)
                least = others = np.full(code.lifting, _NEUTRAL)
                for magnitude in magnitudes:
                    others = box_plus(others, np.maximum(least, magnitude))
                    least = np.minimum(least, magnitude)
                signs = np.where(question < 0, -1, 1)
                answer[:] = np.where(magnitudes == least, others, box_plus(others, least))
                answer *= signs * signs.prod(axis=0)
                belief[places] = question + answer
            if not any(((belief[places] < 0).sum(axis=0) % 2).any() for places in code.checks):
                break
    message = beliefs[:, : code.k]
    extrinsic = (beliefs[:, code.sent] - channel).astype(np.float32) * (1 / _STEPS_PER_LLR)
    decided = 2 * np.count_nonzero(message, axis=1) > code.k
    return Beliefs((message < 0).astype(np.uint8), decided, extrinsic)


def decode(code: LdpcCode, llr: NDArray[np.float32], *, soft: bool = False) -> Beliefs:
    """Decode each row of llr[blocks, n] by itself. A positive LLR means 0."""
    result = Beliefs(
        np.empty((len(llr), code.k), dtype=np.uint8),
        np.empty(len(llr), dtype=np.bool_),
        np.empty((len(llr), code.n if soft else 0), dtype=np.float32),
    )
    _decode(np.ascontiguousarray(llr), *_layout(code), *result)
    return result


class _Layout(NamedTuple):
    """Places in a buffer that holds each block of beliefs twice over, so a rotation is an offset.

    A row leaves a block rotated by its own shift, and the next row allows for that. Between
    iterations, each block is at rest in the rotation of the last row that touches it.
    """

    size: int
    stride: int
    first_edge: NDArray[np.intp]
    write_at: NDArray[np.intp]
    read_at: NDArray[np.intp]
    rest_at: NDArray[np.intp]
    prior: NDArray[np.int32]
    sent: NDArray[np.uint32]
    message: NDArray[np.uint32]


@lru_cache(maxsize=256)
def _layout(code: LdpcCode) -> _Layout:
    size = code.lifting
    stride = -(-2 * size // LANES) * LANES + LANES
    edges = list(chain.from_iterable(code.rows))
    rotation = np.zeros(code.columns, dtype=np.intp)
    for column, shift in edges:
        rotation[column] = shift
    read_at = []
    for column, shift in edges:
        read_at.append(column * stride + (shift - rotation[column]) % size)
        rotation[column] = shift
    starts = np.arange(code.columns)[:, None] * stride
    at_rest = (starts + (np.arange(size) - rotation[:, None]) % size).ravel()
    prior = np.zeros(code.columns * stride, dtype=np.int32)
    prior[at_rest[code.fillers]] = _LIMIT
    return _Layout(
        size,
        stride,
        np.cumsum([0, *map(len, code.rows)]),
        np.array([column * stride for column, _ in edges]),
        np.array(read_at),
        np.array([at_rest[column * size + shift] for column, shift in edges]),
        prior,
        at_rest[code.sent].astype(np.uint32),
        at_rest[: code.k].astype(np.uint32),
    )


@kernel
def _box_plus(a: Any, b: Any) -> Any:
    low = minimum(a, b)
    near = maximum(full(_T) + low - maximum(a, b), full(0))
    far = maximum(full(_T) - a - b, full(0))
    return low - (((near - far) * (near + far) + full(2 * _T)) >> full(8))  # 4T = 2^8


@kernel
def _magnitude(value: Any) -> Any:
    return minimum(maximum(value, full(0) - value), full(_LIMIT))


@kernel
def _iterate(
    belief: NDArray[np.int16],
    answers: NDArray[np.int16],
    size: int,
    first_edge: NDArray[np.intp],
    write_at: NDArray[np.intp],
    read_at: NDArray[np.intp],
) -> None:
    """Update every row once. An edge's question waits where its answer is kept."""
    width = -(-size // LANES) * LANES
    for row in range(len(first_edge) - 1):
        first, last = first_edge[row], first_edge[row + 1]
        for lane in range(0, width, LANES):
            for edge in range(first, last):
                at = edge * width + lane
                store(answers, at, load(belief, read_at[edge] + lane) - load(answers, at))
        # Downward, so that the lanes that overrun the first copy are overwritten.
        for lane in range(width - LANES, -1, -LANES):
            least, others, parity = full(_NEUTRAL), full(_NEUTRAL), full(0)
            for edge in range(first, last):
                question = load(answers, edge * width + lane)
                magnitude = _magnitude(question)
                others = _box_plus(others, maximum(least, magnitude))
                least = minimum(least, magnitude)
                parity = parity ^ question
            everything = _box_plus(others, least)
            for edge in range(first, last):
                question = load(answers, edge * width + lane)
                negate = (parity ^ question) >> full(15)
                answer = where_equal(_magnitude(question), least, others, everything)
                answer = (answer ^ negate) - negate
                store(answers, edge * width + lane, answer)
                store(belief, write_at[edge] + lane, question + answer)
                store(belief, write_at[edge] + lane + size, question + answer)


@kernel
def _checks_are_met(
    belief: NDArray[np.int16], size: int, first_edge: NDArray[np.intp], rest_at: NDArray[np.intp]
) -> bool:
    for row in range(len(first_edge) - 1):
        for lane in range(0, size, LANES):
            parity = full(0)
            for edge in range(first_edge[row], first_edge[row + 1]):
                parity = parity ^ load(belief, rest_at[edge] + lane)
            if any_negative(parity, size - lane):
                return False
    return True


@kernel
def _decode(
    llr: NDArray[np.float32],
    size: int,
    stride: int,
    first_edge: NDArray[np.intp],
    write_at: NDArray[np.intp],
    read_at: NDArray[np.intp],
    rest_at: NDArray[np.intp],
    prior: NDArray[np.int32],
    sent: NDArray[np.uint32],
    message: NDArray[np.uint32],
    bits: NDArray[np.uint8],
    decided: NDArray[np.bool_],
    extrinsic: NDArray[np.float32],
) -> None:
    channel = np.empty(len(sent), dtype=np.int32)
    total = np.empty(len(prior), dtype=np.int32)
    belief = np.empty(len(prior), dtype=np.int16)
    answers = np.empty(len(read_at) * -(-size // LANES) * LANES, dtype=np.int16)
    limit = np.float32(_LIMIT)
    for block in range(len(llr)):
        for place in range(len(sent)):
            channel[place] = np.rint(min(max(llr[block, place] * _STEPS_PER_LLR, -limit), limit))
        for place in range(len(prior)):
            total[place] = prior[place]
        for place in range(len(sent)):
            total[sent[place]] += channel[place]
        for place in range(len(prior)):
            belief[place] = min(max(total[place], -_LIMIT), _LIMIT)
        for start in range(0, len(belief), stride):
            for lane in range(start, start + size, LANES):
                store(belief, lane + size, load(belief, lane))
        answers[:] = 0
        for _ in range(MAX_ITERATIONS):
            _iterate(belief, answers, size, first_edge, write_at, read_at)
            if _checks_are_met(belief, size, first_edge, rest_at):
                break
        evident = 0
        for place in range(len(message)):
            value = belief[message[place]]
            bits[block, place] = value < 0
            evident += value != 0
        decided[block] = 2 * evident > len(message)
        for place in range(extrinsic.shape[1]):
            steps = np.float32(belief[sent[place]] - channel[place])
            extrinsic[block, place] = steps * (np.float32(1) / _STEPS_PER_LLR)
