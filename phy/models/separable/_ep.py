"""Uncoded separable frames under `phy.receivers.detectors.ep`, from their keys to their error counts.

Frames need unequal numbers of rounds, so a lane takes the next frame as soon as its own stops.
Redrawing every lane's bits and noise in each round costs less than keeping them apart.
"""

import numpy as np

from phy.arrays import Complexes, Floats, Integers, Keys
from phy.kernels.draws import draw_bits, draw_noise
from phy.kernels.elementary import exp
from phy.kernels.jit import inlined, kernel, routine
from phy.kernels.simd import (
    Pointer,
    Vector,
    abs2,
    convert,
    gather,
    imag,
    is_single,
    lane_rows,
    lanes,
    make_complex,
    maximum,
    minimum,
    real,
    register_pointer,
    register_pointers,
    select,
    splat,
)
from phy.models.separable._blocks import Solver, channel_power, load_paths
from phy.models.separable._subcarriers import equalise, to_time_frequency
from phy.modulation._symbols import Constellation, count_wrong_bits, modulate
from phy.modulation.constellations import LEAST_GAIN
from phy.receivers.detectors.ep import (
    FIRST_SETTLED_ERRORS,
    GREATEST_REACH,
    LEAST_NARROWING,
    MAX_ROUNDS,
    MEAN_STEP,
    PROGRESS,
    SECOND_ROUNDS,
    SECOND_VARIANCE_STEP,
    SETTLED_ERRORS,
    SUSPECT_MISFIT,
    VARIANCE_STEP,
)
from phy.receivers.detectors.lmmse import LEAST_ERROR

_IDLE = -1


@kernel
def count_ep_errors(
    mean_store: Pointer,
    belief_store: Pointer,
    solver: Solver,
    constellation: Constellation,
    bit_store: Pointer,
    frames: Integers,
    keys: Keys,
    gains: Complexes,
    doppler: Floats,
    overlaps: Floats,
    noise_variance: Floats,
    results: Floats,
) -> None:
    """As `count_errors`. Its margin and rounding are those of the round that is kept."""
    s, c, packed = register_pointers(solver), constellation, register_pointer(bit_store)
    mean, belief = register_pointer(mean_store), register_pointer(belief_store)
    symbols, like, count = s.subcarriers * s.slots, s.gains[0], noise_variance.shape[1]
    width, taken = lanes(like), 0
    job, rounds, frame = np.full(width, _IDLE), np.zeros(width, np.int64), np.zeros(width, np.int64)
    priors, noises = np.ones(width), np.ones(width)
    least_misfit, last_noise = np.ones(width), np.ones(width)
    steps, suspect = np.full(width, VARIANCE_STEP), 1 + SUSPECT_MISFIT / np.sqrt(symbols)
    every = lane_rows(0, width, like)
    while True:
        for lane in range(width):
            if job[lane] == _IDLE and taken < noise_variance.size:
                job[lane], rounds[lane], frame[lane] = taken, 0, frames[taken % count]
                priors[lane], noises[lane] = 1.0, noise_variance[taken // count, taken % count]
                least_misfit[lane] = last_noise[lane] = np.inf
                steps[lane] = VARIANCE_STEP
                taken += 1
        if job.max() == _IDLE:
            return
        rows = convert(gather(frame, every, 0), np.uint64)
        prior, noise = (
            convert(gather(priors, every, 0), like),
            convert(gather(noises, every, 0), like),
        )
        fresh, lane_keys = convert(gather(rounds, every, 0), like) == 0, gather(keys, rows, 0)
        load_paths(s, rows, gains, doppler, overlaps)
        draw_bits(lane_keys, packed, symbols * (c.real_bits + c.imaginary_bits))
        modulate(c, packed, s.signal, symbols)
        for i in range(symbols):  # y − H·mean = H·(x − mean) + z
            mean[i] = select(fresh, 0j, mean[i])
            s.signal[i] -= mean[i]
        to_time_frequency(s, s.signal)
        draw_noise(lane_keys, s.noise, symbols)
        power = splat(0.0, like) if is_single(like) else channel_power(s, True)
        rounding = equalise(s, prior, noise, power, True, True)
        for i in range(symbols):
            s.update[i] += mean[i] * s.gains[i % s.slots]
        wrong, margin = count_wrong_bits(c, packed, s.update, s.gains, s.subcarriers, s.slots)
        misfit, seen_noise, doubt, error = _step(s, c, mean, belief, prior)
        for lane in range(width):
            if job[lane] == _IDLE:
                continue
            rounds[lane] += 1
            if not misfit[lane] >= least_misfit[lane]:
                snr, place = divmod(job[lane], count)
                results[0, snr, place], results[1, snr, place] = wrong[lane], margin[lane]
                results[2, snr, place] = rounding[lane]
            going = misfit[lane] < PROGRESS * least_misfit[lane]
            going |= seen_noise[lane] < PROGRESS * last_noise[lane]
            settled = FIRST_SETTLED_ERRORS if rounds[lane] == 1 else SETTLED_ERRORS
            first_try = steps[lane] == VARIANCE_STEP
            going &= rounds[lane] < (MAX_ROUNDS if first_try else SECOND_ROUNDS)
            least_misfit[lane] = min(misfit[lane], least_misfit[lane])
            if going and doubt[lane] > settled * (2 * c.scale) ** 2:
                last_noise[lane] = seen_noise[lane]
                priors[lane] += steps[lane] * (error[lane] - priors[lane])
            elif first_try and least_misfit[lane] > suspect * seen_noise[lane]:
                rounds[lane], priors[lane], last_noise[lane] = 0, 1.0, np.inf
                steps[lane] = SECOND_VARIANCE_STEP
            else:
                job[lane], rounds[lane], priors[lane] = _IDLE, 0, 1.0


@routine
def _step(
    s: Solver, c: Constellation, mean: Pointer, belief: Pointer, prior: Vector
) -> tuple[Vector, Vector, Vector, Vector]:
    """`posterior` and `next_prior`, from the biased estimates in `update`. It moves `mean`.

    Returns the misfit, the mean error variance, the summed posterior variance, and the next
    prior's variance before damping.
    """
    symbols = s.subcarriers * s.slots
    misfit = noise = doubt = total = spread = widening = error = splat(0.0, prior)
    for k in range(s.slots):
        inverse, variance = _unbiased(s.gains[k], prior)
        precision, weight, own = 1 / variance, variance / (variance + prior), splat(0.0, prior)
        for i in range(k, symbols, s.slots):
            s.update[i] = seen = s.update[i] * inverse
            x, across = _posterior(real(seen), precision, c.scale, c.real_bits)
            y, up = _posterior(imag(seen), precision, c.scale, c.imaginary_bits)
            belief[i] = make_complex(x, y)
            misfit, own = misfit + abs2(seen - belief[i]), own + (across + up)
        noise, doubt, total = noise + variance, doubt + own, total + weight * s.subcarriers
        spread, widening = spread + weight * own, widening + weight * own * precision
    spread = spread / total
    extrinsic = minimum(spread / maximum(1 - widening / total, LEAST_NARROWING), 1.0)
    for k in range(s.slots):
        variance = _unbiased(s.gains[k], prior)[1]
        reach, weight = minimum(extrinsic / variance, GREATEST_REACH), variance / (variance + prior)
        for i in range(k, symbols, s.slots):
            mean[i] += MEAN_STEP * (belief[i] + reach * (belief[i] - s.update[i]) - mean[i])
            error += weight * abs2(belief[i] - mean[i])
    return (misfit + doubt) / symbols, noise / s.slots, doubt, spread + error / total


@inlined
def _unbiased(gain: Vector, prior: Vector) -> tuple[Vector, Vector]:
    inverse = 1 / maximum(gain, LEAST_GAIN)
    return inverse, maximum(inverse - prior, LEAST_ERROR * prior)


@inlined
def _posterior(part: Vector, precision: Vector, scale: float, bits: int) -> tuple[Vector, Vector]:
    """Mean and variance on one axis. Moments are about the nearest level, to keep their digits."""
    top, nearest = (1 << bits) - 1, splat(scale * (1 - (1 << bits)), part)
    for k in range(1, top + 1):
        nearest = select(part > scale * (2 * k - top - 1), scale * (2 * k - top), nearest)
    total = first = second = splat(0.0, part)
    for k in range(top + 1):
        away = scale * (2 * k - top) - nearest
        weight = exp(minimum(away * (2 * (part - nearest) - away) * precision, 0.0))
        total, first, second = total + weight, first + weight * away, second + weight * away * away
    shift = first / total
    return nearest + shift, second / total - shift * shift
