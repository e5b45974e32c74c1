"""The Doppler of a real pass over a recording, from the satellite's elements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PPoly

from leo_pass.errors import InputError
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.passes import STALE_DAYS
from leo_pass.tables.recordings.samples import SampleFile
from orbits import OrbitError, Satellite, Site, timeline
from orbits.geometry import SPEED_OF_LIGHT_KM_S
from orbits.times import iso, parse_time, require_time
from phy.arrays import Floats, Integers

_LOWEST_DEG = -2.0  # refraction and a high site let a signal in from just under the horizon


@dataclass(frozen=True, eq=False)
class PassDoppler:
    """The path delay τ(t) of a pass, and its Doppler shift −f_c·dτ/dt.

    The methods take the index of a capture, and the time since that capture began.
    """

    carrier_hz: float
    starts_s: Floats  # of each capture, on the spline's time axis
    delay: PPoly  # one way, in seconds, up to a constant

    def delay_s(self, capture: Integers, elapsed_s: Floats) -> Floats:
        return np.asarray(self.delay(self.starts_s[capture] + elapsed_s), np.float64)

    def doppler_hz(self, capture: Integers, elapsed_s: Floats) -> Floats:
        slope = np.asarray(self.delay(self.starts_s[capture] + elapsed_s, 1), np.float64)
        return -self.carrier_hz * slope


def predict_doppler(
    satellites: Sequence[Satellite],
    site: Site,
    carrier_hz: float,
    file: SampleFile,
    start: datetime | None,
    messages: Messages,
) -> PassDoppler:
    """Predict one satellite's delay and Doppler shift throughout a recording.

    The range rate is computed each second, interpolated by a cubic Hermite spline, and integrated
    to give the delay. `start` replaces the metadata's first time.
    """
    if len(satellites) != 1:
        raise InputError(
            f"{len(satellites):,} satellites match, and a recording is of one. Choose it with "
            f"--sat, like --sat {satellites[0].norad_id}."
        )
    starts_s = _capture_times_s(file, start)
    ends_s = starts_s + file.capture_lengths_s
    seconds = {s for a, b in zip(starts_s, ends_s, strict=True) for s in _seconds_around(a, b)}
    knots_s = np.array(sorted(seconds), np.float64)
    elements = satellites[0].nearest(starts_s[0])
    geometry = timeline(elements, site, knots_s)
    origin_s = knots_s[0]
    delay_rate = CubicHermiteSpline(
        knots_s - origin_s,
        geometry.range_rate_km_s / SPEED_OF_LIGHT_KM_S,
        geometry.range_acceleration_km_s2 / SPEED_OF_LIGHT_KM_S,
    )
    doppler = PassDoppler(carrier_hz, starts_s - origin_s, delay_rate.antiderivative())
    first_hz = float(np.interp(starts_s[0], knots_s, geometry.doppler_hz(carrier_hz)))
    messages.note(
        f"Taking off the Doppler of {elements.name} at {carrier_hz / 1e6:,.3f} MHz: "
        f"{first_hz:+,.0f} Hz at {iso(starts_s[0])}."
    )
    if (highest_deg := geometry.elevation_deg.max()) < _LOWEST_DEG:
        messages.warn(
            "horizon",
            f"{elements.name} is {-highest_deg:.0f}° below the horizon at {iso(starts_s[0])}, so "
            "this is not its signal. Check --sat and --site, and that the start time is in UTC.",
        )
    if (age_days := elements.age_days(starts_s[0])) > STALE_DAYS:
        messages.warn(
            "stale",
            f"The elements are {age_days:.1f} days from the recording, so their Doppler may be "
            "far off. Use elements from nearer the pass.",
        )
    return doppler


def _seconds_around(first_s: float, last_s: float) -> range:
    return range(math.floor(first_s), math.floor(last_s) + 2)


def _capture_times_s(file: SampleFile, start: datetime | None) -> Floats:
    """When each capture began, in POSIX seconds. One with no time follows the one before."""
    captures = file.captures
    counted_s = (
        np.array([each.first for each in captures], np.float64)
        + np.cumsum([float(each.dropped) for each in captures])
    ) / file.rate_hz
    origins_s: list[float | None] = []  # the time of sample 0, as each capture has it
    for k, capture in enumerate(captures):
        try:
            stated = parse_time(capture.datetime) if capture.datetime else None
        except OrbitError as error:
            if start is None:
                raise InputError(f"core:datetime: {error} Or give --start.") from None
            stated = None
        before_s = origins_s[-1] if origins_s else None
        origins_s.append(stated.timestamp() - counted_s[k] if stated else before_s)
    first_s = next((each for each in origins_s if each is not None), None)
    if start is None and first_s is None:
        raise InputError(
            "The recording does not say when it began. Give the time of its first sample, like "
            "--start 2026-01-31T12:00:00.25Z."
        )
    jumps_s = [0.0 if each is None or first_s is None else each - first_s for each in origins_s]
    times_s = counted_s + jumps_s + (start.timestamp() if start else first_s or 0.0)
    for time_s in (times_s.min(), times_s.max()):
        require_time("The time of each capture", time_s)
    return np.asarray(times_s)
