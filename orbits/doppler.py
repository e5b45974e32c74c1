"""The Doppler shift that compensation leaves, at any instant of a pass."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbits.earth import Floats
from orbits.elements import Trajectory
from orbits.errors import OrbitError
from orbits.geometry import timelines
from orbits.propagation import Indices
from orbits.site import Site

PROBES = 32
MAX_LOOP_UPDATES = 20_000_000
_LATTICE_STEP = 13  # coprime to PROBES, and near its golden section


# An N(0, 1) value for each of a leg's updates, which count from 1970.
Noise = Callable[[int, NDArray[np.int64]], Floats]
Legs = Indices | int  # which leg each time belongs to


@dataclass(frozen=True, kw_only=True)
class Compensation:
    """What a terminal does about the Doppler shift on its carrier."""

    carrier_hz: float
    compensation: str  # "ephemeris", "tracking", "ideal" or "none"
    update_s: float
    offset_hz: float
    tracking_time_s: float
    tracking_noise_hz: float

    @property
    def steady_residual_hz(self) -> float:
        """The residual where there is no orbit. A frequency loop removes the offset."""
        return 0.0 if self.compensation == "tracking" else self.offset_hz

    @property
    def retunes(self) -> bool:
        """Whether the terminal steps its frequency at each update."""
        return self.compensation in ("ephemeris", "tracking")

    def loop_output_hz(self, measured_hz: Floats) -> Floats:
        """A critically damped alpha-beta loop, from rest. The last axis is by update.

        Being of second order, it follows a steady drift with no lag.
        """
        from scipy.signal import lfilter

        pole = math.exp(-self.update_s / self.tracking_time_s)
        loop = [1 - pole**2, 2 * pole * (pole - 1)], [1, -2 * pole, pole**2]
        return np.asarray(lfilter(*loop, measured_hz))


class TrackedPass(NamedTuple):
    """One satellite followed for some time, and the elements that the terminal has of it."""

    true: Trajectory
    terminal: Trajectory
    origin_s: float
    length_s: float


class _Cubics:
    """For each leg, the cubics through the orbit's shift and rate at each whole second."""

    def __init__(
        self,
        sets: Sequence[Trajectory],
        site: Site,
        carrier_hz: float,
        origin_s: Floats,
        span_s: tuple[Floats, Floats],
    ) -> None:
        first_s = np.floor(origin_s + span_s[0])
        counts = np.ceil(origin_s + span_s[1] + 2.0 - first_s).astype(np.intp)
        self._start_s, self._last, self._row = (
            first_s - origin_s,
            counts - 2,
            counts.cumsum() - counts,
        )
        owner = np.arange(len(sets)).repeat(counts)
        seen = timelines(sets, site, owner, np.arange(len(owner)) + (first_s - self._row)[owner])
        shift_hz, rate_hz_s = seen.doppler_hz(carrier_hz), seen.doppler_rate_hz_s(carrier_hz)
        rise_hz, before, after = np.diff(shift_hz), rate_hz_s[:-1], rate_hz_s[1:]
        cube = before + after - 2 * rise_hz
        self._terms = shift_hz, rate_hz_s, rise_hz - before - cube, cube

    def shift_hz(self, time_s: Floats, leg: Legs) -> Floats:
        (a, b, c, d), (row, x) = self._terms, self._place(time_s, leg)
        return np.asarray(a[row] + x * (b[row] + x * (c[row] + x * d[row])))

    def rate_hz_s(self, time_s: Floats, leg: Legs) -> Floats:
        (_, b, c, d), (row, x) = self._terms, self._place(time_s, leg)
        return np.asarray(b[row] + x * (2 * c[row] + 3 * x * d[row]))

    def _place(self, time_s: Floats, leg: Legs) -> tuple[Indices, Floats]:
        since_s = time_s - self._start_s[leg]
        second = np.minimum(since_s.astype(np.intp), self._last[leg])
        return self._row[leg] + second, since_s - second


class ResidualDoppler:
    """Times count from the origin of their `leg`, since POSIX seconds are too coarse for a frame.

    Doppler comes from cubics, which are within a hertz of propagating to every frame.
    """

    def __init__(
        self, doppler: Compensation, site: Site, legs: Sequence[TrackedPass], noise: Noise
    ) -> None:
        self._keys = doppler
        true, terminal = [leg.true for leg in legs], [leg.terminal for leg in legs]
        origin_s, length_s = np.array([leg[2:] for leg in legs]).T
        # The nudge keeps an update that falls on the origin from rounding to the one before.
        self._first_update = np.floor(origin_s / doppler.update_s + 1e-4)
        self._first_update_s = np.minimum(self._first_update * doppler.update_s - origin_s, 0.0)
        over = site, doppler.carrier_hz, origin_s, (self._first_update_s, length_s)
        self._true = _Cubics(true, *over)
        self._predicted = self._true if terminal == true else _Cubics(terminal, *over)
        self._loop_hz = None
        if doppler.compensation == "tracking":
            loops = [self._track(k, leg.length_s, noise) for k, leg in enumerate(legs)]
            self._loop_edges = np.cumsum([0, *map(len, loops)])
            self._loop_hz = np.concatenate(loops) if len(loops) > 1 else loops[0]

    @property
    def foreseeable(self) -> bool:
        """Whether `expected_hz` is the truth."""
        return self._predicted is self._true and self._loop_hz is None

    def true_hz(self, time_s: Floats, leg: Legs = 0) -> Floats:
        return self._true_hz(time_s, self._update(time_s, leg), leg)

    def rate_hz_s(self, time_s: Floats, leg: Legs = 0) -> Floats:
        """The residual's slope between updates, which is the orbit's Doppler rate."""
        return self._true.rate_hz_s(time_s, leg) * (self._keys.compensation != "ideal")

    def motion(self, time_s: Floats, leg: Legs = 0) -> Floats:
        """Rows of the Doppler rate in Hz/s, and of the stretch of time that is left."""
        left_hz = self._left_hz(self._true, time_s, self._update(time_s, leg), leg)
        return np.column_stack([self.rate_hz_s(time_s, leg), left_hz / self._keys.carrier_hz])

    def frequency_steps(self, start_s: Floats, length_s: float) -> Floats | None:
        """How the residual jumps at each update within `length_s` of each start, on the first leg.

        The shape is (starts, updates, 2): the time since the start, and the jump in Hz. With the
        slope at the start, the jumps give the true residual after each update. Spare ones are 0.
        """
        if not self._keys.retunes:
            return None
        update_s, start_s = self._keys.update_s, start_s[:, None]
        current = self._update(start_s, 0)
        updates = current + 1 + np.arange(math.ceil(length_s / update_s))
        after_s = self._first_update_s[0] + updates * update_s - start_s
        inside = after_s < length_s
        after_s = np.minimum(after_s, length_s)
        retuned_hz = self._true_hz(start_s + after_s, np.where(inside, updates, current), 0)
        unretuned_hz = self.true_hz(start_s) + self.rate_hz_s(start_s) * after_s
        steps_hz = np.diff(retuned_hz - unretuned_hz, prepend=0.0) * inside
        return np.stack([after_s, steps_hz], axis=-1)

    def expected_hz(self, time_s: Floats, leg: Legs = 0) -> Floats:
        """What the terminal would foresee, trusting its own elements and its loop."""
        offset_hz = self._keys.offset_hz if self._loop_hz is None else 0.0
        return self._left_hz(self._predicted, time_s, self._update(time_s, leg), leg) + offset_hz

    def probes_s(self, start_s: Floats, duration_s: Floats) -> Floats:
        """Instants that stand for each epoch, shape (epochs, PROBES).

        Evenly spaced instants could fall in step with the updates. So the epoch's whole update
        periods share one even sweep of the phase, and each probe takes it in a different period.
        """
        update_s, order = self._keys.update_s, np.arange(PROBES)
        even_s = duration_s[:, None] * (order + 0.5) / PROBES
        periods = np.floor(duration_s / update_s + 1e-9)[:, None]
        period = np.floor(periods * (order * _LATTICE_STEP % PROBES + 0.5) / PROBES)
        swept_s = even_s / np.maximum(periods, 1) + update_s * period
        return start_s[:, None] + np.where(even_s < periods * update_s, swept_s, even_s)

    def _true_hz(self, time_s: Floats, update: Floats, leg: Legs) -> Floats:
        residual_hz = self._left_hz(self._true, time_s, update, leg) + self._keys.offset_hz
        if self._loop_hz is None:
            return residual_hz
        row = self._loop_edges[leg] + update.astype(np.intp)
        return np.asarray(
            residual_hz - self._loop_hz[np.minimum(row, self._loop_edges[leg + 1] - 1)]
        )

    def _left_hz(self, doppler: _Cubics, time_s: Floats, update: Floats, leg: Legs) -> Floats:
        if self._keys.compensation == "ideal":
            return np.zeros(time_s.shape)
        if self._keys.compensation == "none":
            return doppler.shift_hz(time_s, leg)
        updated_s = self._first_update_s[leg] + update * self._keys.update_s
        return doppler.shift_hz(time_s, leg) - self._predicted.shift_hz(updated_s, leg)

    def _update(self, time_s: Floats, leg: Legs) -> Floats:
        return np.asarray(np.floor((time_s - self._first_update_s[leg]) / self._keys.update_s))

    def _track(self, leg: int, length_s: float, noise: Noise) -> Floats:
        """The loop's correction after each update.

        At each update it measures the error that the prediction leaves, with noise. It locks on
        its first measurement.
        """
        keys, first_s = self._keys, self._first_update_s[leg]
        count = math.floor((length_s - first_s) / keys.update_s) + 1
        if count > MAX_LOOP_UPDATES:
            raise OrbitError(
                f"The frequency loop would update {count:,} times in one pass, but the limit is "
                f"{MAX_LOOP_UPDATES:,}. Raise doppler.update_s, or shorten --hours."
            )
        updates = np.arange(count)
        time_s = first_s + updates * keys.update_s
        measured_hz = self._true.shift_hz(time_s, leg) - self._predicted.shift_hz(time_s, leg)
        measured_hz += keys.offset_hz
        measured_hz += keys.tracking_noise_hz * noise(leg, int(self._first_update[leg]) + updates)
        return np.asarray(measured_hz[0] + keys.loop_output_hz(measured_hz - measured_hz[0]))
