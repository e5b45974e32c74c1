"""The link's state at each epoch of one contact: the truth, and the terminal's view of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leo_pass.pipeline.setup import Setup
from orbits import Site, Timeline, Trajectory, timeline
from orbits.identity import PLACEHOLDERS
from orbits.residual import Residual
from phy.arrays import Flags, Floats, Integers, Keys
from phy.channel import rain
from phy.channel.fading import Channel
from phy.channel.losses import median_loss_db
from phy.channel.shadowing import gauss_markov
from phy.channel.surroundings import Shade
from phy.channel.weather import MEDIAN_PERCENT
from phy.draws import child, normal, root_key, uniform

_ROUNDING_S = 1e-6  # POSIX seconds in a double are good to a quarter of this


@dataclass(frozen=True)
class Contact:
    """One satellite serving one site, for the epochs that start in [start_s, end_s)."""

    elements: Trajectory
    terminal_elements: Trajectory
    site: Site
    start_s: float
    end_s: float
    interruption_s: float = 0.0  # airtime lost at the start

    def epochs(self, epoch_s: float) -> range:
        return epochs_within(self.start_s, self.end_s, epoch_s)


def epochs_within(start_s: float, end_s: float, epoch_s: float) -> range:
    """Epoch k starts at k·epoch_s in POSIX time."""
    return range(*(math.ceil((t - _ROUNDING_S) / epoch_s) for t in (start_s, end_s)))


def epoch_durations_s(time_s: Floats, end_s: float, epoch_s: float) -> Floats:
    left_s = end_s - time_s
    return np.where(left_s > epoch_s - _ROUNDING_S, epoch_s, np.round(left_s, 6))


class LargeScale(NamedTuple):
    shade: Shade
    loss_db: Floats
    rain_db: Floats


class LinkState:
    """Arrays have one entry for each epoch."""

    def __init__(self, setup: Setup, contact: Contact, repeat: int = 1) -> None:
        self.setup, self.contact, self._repeat = setup, contact, repeat
        epoch_s, epochs = setup.pace.epoch_s, contact.epochs(setup.pace.epoch_s)
        self.index = np.arange(epochs.start, epochs.stop)
        self.time_s = self.index.astype(np.float64) * epoch_s
        self.t_s = np.arange(len(epochs), dtype=np.float64) * epoch_s
        self.duration_s = epoch_durations_s(self.time_s, contact.end_s, epoch_s)
        self.frame_keys = self._epoch_keys("frames", self.index)

        self.geometry = timeline(contact.elements, contact.site, self.time_s)
        truth = self._large_scale(0, 0.0)
        self.shade, self.path_loss_db, self.rain_db = truth
        self.los, self.shadowing_db = self.shade.los, self.shade.shadowing_db
        self.snr_db = setup.budget.lossless_snr_db - self.path_loss_db
        self._estimate(truth)

        self.residual = Residual(
            setup.correction,
            contact.site,
            contact.elements,
            contact.terminal_elements,
            float(self.time_s[0]),
            len(epochs) * epoch_s,
            lambda updates: normal(child(self._key("tracking"), updates)),
        )
        self.residuals_hz, self.expected_residuals_hz = self._probe_residual()

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def sight_angle(self) -> float:
        """Between a moving terminal's course and the line of sight, for the whole contact."""
        return 2 * math.pi * float(uniform(child(self._key("course"), int(self.time_s[0] // 600))))

    @cached_property
    def channels(self) -> tuple[list[Channel], Integers]:
        """The distinct small-scale channels, and which of them each epoch has."""
        return self.setup.surroundings.channels(
            self.geometry.elevation_deg, self.los, self.shade.k_factor_db
        )

    @cached_property
    def table_channels(self) -> tuple[list[Channel], Integers]:
        """The same, as thresholds and error tables take them."""
        at = self.geometry.elevation_deg, self.los, self.shade.k_factor_db
        return self.setup.surroundings.channels(*at, for_tables=True)

    @cached_property
    def known_channels(self) -> tuple[list[Channel], Integers]:
        """The same, as the terminal believes them to be."""
        if self.known_geometry is self.geometry and self.known_los is self.los:
            return self.table_channels
        at = self.known_geometry.elevation_deg, self.known_los, self._known_k_db
        return self.setup.surroundings.channels(*at, for_tables=True)

    def _key(self, purpose: str) -> Keys:
        satellite: int | str = self.contact.elements.norad_id
        if satellite in PLACEHOLDERS and self.setup.orbit.tle is not None:  # many may share it
            satellite = f"{satellite} {self.contact.elements.name}"
        return self._site_key(satellite, purpose)

    def _site_key(self, owner: int | str, purpose: str) -> Keys:
        site = self.contact.site
        place = (float(value) for value in (site.latitude_deg, site.longitude_deg, site.altitude_m))
        return root_key(self.setup.seed, owner, *place, self._repeat, purpose)

    def _epoch_keys(self, purpose: str, index: Integers) -> Keys:
        microseconds = np.round(index * self.setup.pace.epoch_s * 1e6).astype(np.int64)
        return child(self._key(purpose), microseconds)

    def _large_scale(self, lag: int, later_s: float) -> LargeScale:
        """`later_s` into the epoch `lag` before each."""
        setup, contact = self.setup, self.contact
        epoch_s, index = setup.pace.epoch_s, self.index - lag
        seen = (
            timeline(contact.elements, contact.site, index * epoch_s + later_s)
            if lag
            else self.geometry
        )

        def process(purpose: str, correlation_s: float) -> Floats:
            return gauss_markov(self._key(purpose), index, epoch_s, correlation_s, later_s)

        time_s = index * epoch_s + later_s
        shade = setup.surroundings.shade(seen.elevation_deg, time_s, self._key("road"), process)
        percent = self._weather(index, later_s) if setup.budget.weather_moves else None
        slant = setup.slant(contact.site, seen.elevation_deg, seen.range_km, shade.los, percent)
        loss_db = median_loss_db(setup.budget, slant) + shade.shadowing_db
        return LargeScale(shade, loss_db, slant.air.rain_db)

    def _weather(self, index: Integers, later_s: float) -> Floats:
        """It is the site's, whichever satellite serves."""
        setup, epoch_s, weather = self.setup, self.setup.pace.epoch_s, self.setup.budget.weather

        def severity(at: Integers, later_s: float) -> Floats:
            return rain.severity(
                lambda name, tau_s: gauss_markov(
                    self._site_key("sky", name), at, epoch_s, tau_s, later_s
                )
            )

        found = severity(index, later_s)
        if weather and weather.rain == "event" and weather.exceedance_percent:
            first = self.index[0] if setup.event_s is None else round(setup.event_s / epoch_s)
            after_s, unheld = (index - first) * epoch_s + later_s, severity(np.array([first]), 0.0)
            found = rain.held(found, after_s, unheld[0], weather.exceedance_percent)
        return rain.percent_worse(found)

    def _foreseen_loss_db(self, seen: Timeline, los: Flags) -> Floats:
        """Of weather that moves, a terminal knows only the median."""
        setup, link = self.setup, self.setup.budget
        percent = np.full(len(los), MEDIAN_PERCENT) if link.weather_moves else None
        slant = setup.slant(self.contact.site, seen.elevation_deg, seen.range_km, los, percent)
        return median_loss_db(link, slant)

    def _estimate(self, truth: LargeScale) -> None:
        """The terminal's view. It knows the line-of-sight state only as of its estimate."""
        control, contact, epoch_s = self.setup.control, self.contact, self.setup.pace.epoch_s
        delay_s, budget_db = control.feedback_delay_s, self.setup.budget.lossless_snr_db
        self.lag = math.ceil(delay_s / epoch_s - 1e-9)
        later_s = max(round(self.lag * epoch_s - delay_s, 9), 0.0)
        shade, loss_db, _ = self._large_scale(self.lag, later_s) if self.lag else truth
        self.known_los, self.known_sigma_db = shade.los, shade.sigma_db
        self._known_k_db = shade.k_factor_db
        self.estimate_keys = self._epoch_keys("estimate", self.index - self.lag)
        self.lagged_snr_db = budget_db - loss_db
        self.take_estimate(self.lagged_snr_db)

        own, site = contact.terminal_elements, contact.site
        now = self.geometry if own == contact.elements else timeline(own, site, self.time_s)
        then = timeline(own, site, self.time_s - delay_s) if self.lag else now
        self.known_geometry = now
        self.budget_snr_db, self.budget_snr_at_estimate_db = (
            budget_db - self._foreseen_loss_db(seen, shade.los) for seen in (now, then)
        )

    def take_estimate(self, measured_db: Floats) -> None:
        """What the receiver measured, to which the controller's own error is added."""
        error_db = self.setup.control.snr_error_db * normal(self.estimate_keys)
        self.snr_estimate_db = measured_db + error_db

    def _probe_residual(self) -> tuple[Floats, Floats]:
        """The true and the expected residual at each epoch's probes, worked out in blocks."""
        true_hz, expected_hz = [], []
        for start in range(0, len(self), 4096):
            rows = slice(start, start + 4096)
            probes_s = self.residual.probes_s(self.t_s[rows], self.duration_s[rows])
            true_hz.append(self.residual.true_hz(probes_s))
            if not self.residual.foreseeable:
                expected_hz.append(self.residual.expected_hz(probes_s))
        true = np.concatenate(true_hz)
        expected = np.concatenate(expected_hz) if expected_hz else true
        expected.flags.writeable = False  # policies are handed its rows
        return true, expected
