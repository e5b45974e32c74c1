"""The Doppler shift that compensation leaves, at any instant of a pass."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbits.earth import Floats
from orbits.elements import Trajectory
from orbits.errors import OrbitError
from orbits.geometry import timeline
from orbits.site import Site

PROBES = 32
MAX_LOOP_UPDATES = 20_000_000
_LATTICE_STEP = 13  # coprime to PROBES, and near its golden section


Noise = Callable[[NDArray[np.int64]], Floats]  # an N(0, 1) value for each update since 1970


@dataclass(frozen=True, kw_only=True)
class Correction:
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


class Residual:
    """Times count from `origin_s`, since POSIX seconds are too coarse for a frame.

    Doppler comes from a cubic through the orbit's shift and rate at each whole second, which is
    within a hertz of propagating to every frame.
    """

    def __init__(
        self,
        doppler: Correction,
        site: Site,
        true: Trajectory,
        terminal: Trajectory,
        origin_s: float,
        length_s: float,
        noise: Noise,
    ) -> None:
        from scipy.interpolate import CubicHermiteSpline  # slow to load, and listings need none

        self._keys = doppler
        # The nudge keeps an update that falls on the origin from rounding to the one before.
        self._first_update = math.floor(origin_s / doppler.update_s + 1e-4)
        self._first_update_s = min(self._first_update * doppler.update_s - origin_s, 0.0)
        knots_s = np.arange(math.floor(origin_s + self._first_update_s), origin_s + length_s + 2.0)

        def spline(elements: Trajectory) -> CubicHermiteSpline:
            seen, carrier_hz = timeline(elements, site, knots_s), doppler.carrier_hz
            shift_hz, rate_hz_s = seen.doppler_hz(carrier_hz), seen.doppler_rate_hz_s(carrier_hz)
            return CubicHermiteSpline(knots_s - origin_s, shift_hz, rate_hz_s)

        self._true_hz = spline(true)
        self._predicted_hz = self._true_hz if terminal == true else spline(terminal)
        self._loop_hz = self._track(length_s, noise) if doppler.compensation == "tracking" else None

    @property
    def foreseeable(self) -> bool:
        """Whether `expected_hz` is the truth."""
        return self._predicted_hz is self._true_hz and self._loop_hz is None

    def true_hz(self, time_s: Floats) -> Floats:
        residual_hz = self._left_hz(self._true_hz, time_s) + self._keys.offset_hz
        if self._loop_hz is None:
            return residual_hz
        last = np.minimum(self._update(time_s), len(self._loop_hz) - 1).astype(np.intp)
        return residual_hz - self._loop_hz[last]

    def motion(self, time_s: Floats) -> Floats:
        """Rows of the Doppler rate in Hz/s, and of the stretch of time that is left."""
        rate_hz_s = self._true_hz(time_s, 1) * (self._keys.compensation != "ideal")
        stretch = self._left_hz(self._true_hz, time_s) / self._keys.carrier_hz
        return np.column_stack([rate_hz_s, stretch])

    def expected_hz(self, time_s: Floats) -> Floats:
        """What the terminal would foresee, trusting its own elements and its loop."""
        offset_hz = self._keys.offset_hz if self._loop_hz is None else 0.0
        return self._left_hz(self._predicted_hz, time_s) + offset_hz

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

    def _left_hz(self, doppler_hz: Callable[[Floats], Floats], time_s: Floats) -> Floats:
        if self._keys.compensation == "ideal":
            return np.zeros(time_s.shape)
        if self._keys.compensation == "none":
            return np.asarray(doppler_hz(time_s))
        updated_s = self._first_update_s + self._update(time_s) * self._keys.update_s
        return np.asarray(doppler_hz(time_s) - self._predicted_hz(updated_s))

    def _update(self, time_s: Floats) -> Floats:
        return np.floor((time_s - self._first_update_s) / self._keys.update_s)

    def _track(self, length_s: float, noise: Noise) -> Floats:
        """The correction after each update, from a critically damped alpha-beta loop.

        At each update it measures the error that the prediction leaves, with noise. Being of
        second order, it follows a steady drift with no lag. It locks on its first measurement.
        """
        from scipy.signal import lfilter

        keys = self._keys
        count = math.floor((length_s - self._first_update_s) / keys.update_s) + 1
        if count > MAX_LOOP_UPDATES:
            raise OrbitError(
                f"The frequency loop would update {count:,} times in one pass, but the limit is "
                f"{MAX_LOOP_UPDATES:,}. Raise doppler.update_s, or shorten --hours."
            )
        updates = np.arange(count)
        time_s = self._first_update_s + updates * keys.update_s
        measured_hz = self._true_hz(time_s) - self._predicted_hz(time_s) + keys.offset_hz
        measured_hz += keys.tracking_noise_hz * noise(self._first_update + updates)
        pole = math.exp(-keys.update_s / keys.tracking_time_s)
        loop = [1 - pole**2, 2 * pole * (pole - 1)], [1, -2 * pole, pole**2]
        return np.asarray(measured_hz[0] + lfilter(*loop, measured_hz - measured_hz[0]))
