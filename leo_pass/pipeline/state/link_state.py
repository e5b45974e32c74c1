"""The link's state at each epoch of a contact: the truth, and the terminal's view of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from leo_pass.pipeline.setup import Setup
from orbits import Site, Timeline, Trajectory
from orbits.doppler import ResidualDoppler, TrackedPass
from orbits.geometry import timelines
from orbits.identity import PLACEHOLDERS
from phy.arrays import Flags, Floats, Integers, Keys
from phy.bursts.link import BurstLink
from phy.channel import rain
from phy.channel.fading import Channel
from phy.channel.losses import median_loss_db
from phy.channel.propagation import LargeScaleFading
from phy.channel.shadowing import gauss_markov
from phy.channel.weather import MEDIAN_PERCENT
from phy.draws import child, normal, root_key, uniform
from phy.link import Frames, Link
from phy.metrics.error_events import is_steady

_ROUNDING_S = 1e-6  # POSIX seconds in a double are good to a quarter of this
_HELD_RESIDUAL = 0.02  # of the subcarrier spacing
_PROBED_AT_ONCE = 512  # epochs whose temporaries stay in cache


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


def first_second(time_s: float) -> int:
    """The first whole second from then on."""
    return math.ceil(time_s - _ROUNDING_S)


def epoch_durations_s(time_s: Floats, end_s: Floats | float, epoch_s: float) -> Floats:
    left_s = end_s - time_s
    return np.where(left_s > epoch_s - _ROUNDING_S, epoch_s, np.round(left_s, 6))


def can_chain(setup: Setup) -> bool:
    """Frames, and a road, are drawn for one contact at a time."""
    return setup.run_settings.engine == "table" and not setup.propagation.road


class LargeScale(NamedTuple):
    large_scale_fading: LargeScaleFading
    loss_db: Floats
    rain_db: Floats


class LinkState:
    """Arrays have one entry for each epoch.

    Where `can_chain` allows, it may hold several contacts of one site, end to end. Each gets what
    it would get alone, and short ones share the cost of setting up.
    """

    def __init__(self, setup: Setup, contact: Contact | Sequence[Contact], repeat: int = 1) -> None:
        self.contacts = contacts = [contact] if isinstance(contact, Contact) else contact
        self.setup, self.site, self._repeat = setup, contacts[0].site, repeat
        epoch_s, self._first_second = setup.run_settings.epoch_s, first_second(contacts[0].start_s)
        first, counts = np.array(
            [(r.start, len(r)) for r in (c.epochs(epoch_s) for c in contacts)]
        ).T
        self.edges = np.append(0, counts.cumsum())  # where each contact starts, and the last ends
        self.owner = np.arange(len(contacts)).repeat(counts)
        self.epoch = np.arange(self.edges[-1]) - self.edges[self.owner]
        self.index = first[self.owner] + self.epoch
        self.time_s = self.index.astype(np.float64) * epoch_s
        self.t_s = self.epoch.astype(np.float64) * epoch_s
        end_s = np.array([each.end_s for each in contacts])
        self.duration_s = epoch_durations_s(self.time_s, end_s[self.owner], epoch_s)
        self.frame_keys = self._epoch_keys("frames", self.index)

        self._sets = [each.elements for each in contacts]
        self.geometry = timelines(self._sets, self.site, self.owner, self.time_s)
        truth = self._large_scale(0, 0.0)
        self.large_scale_fading, self.path_loss_db, self.rain_db = truth
        self.los, self.shadowing_db = (
            self.large_scale_fading.los,
            self.large_scale_fading.shadowing_db,
        )
        self.snr_db = setup.budget.lossless_snr_db - self.path_loss_db
        self._estimate(truth)

        legs = [
            TrackedPass(each.elements, each.terminal_elements, start * epoch_s, count * epoch_s)
            for each, start, count in zip(contacts, first.tolist(), counts.tolist(), strict=True)
        ]
        self.residual = ResidualDoppler(
            setup.compensation,
            self.site,
            legs,
            lambda leg, updates: normal(child(self._key("tracking", leg), updates)),
        )
        self.residuals_hz, self.expected_residuals_hz = self._probe_residual()

    def __len__(self) -> int:
        return len(self.index)

    @property
    def continues(self) -> Flags:
        """For each epoch but the first, whether it is in the contact of the one before."""
        return np.asarray(self.epoch[1:] > 0)

    @cached_property
    def sight_angle(self) -> float:
        """Between a moving terminal's course and the line of sight, for the whole contact."""
        return 2 * math.pi * float(uniform(child(self._key("course"), self._first_second // 600)))

    @cached_property
    def doppler_rates_hz_s(self) -> Floats:
        """The size of the residual's slope, at instants spread over each epoch."""
        at_s = self.t_s[:, None] + self.duration_s[:, None] * (np.arange(8) + 0.5) / 8
        return abs(self.residual.rate_hz_s(at_s, self.owner[:, None]))

    def frames_at(self, link: Link, keys: Keys, snr_db: Floats, t_s: Floats) -> Frames:
        """Frames or bursts that start at these times of a lone contact, with its Doppler."""
        frames = Frames(keys, snr_db, self.residual.true_hz(t_s), self.sight_angle)
        if not (isinstance(link, BurstLink) and link.pilots):
            return frames
        steps = self.residual.frequency_steps(t_s, link.burst_span_s[1])
        return replace(frames, motion=self.residual.motion(t_s), frequency_steps=steps)

    @cached_property
    def channels(self) -> tuple[list[Channel], Integers]:
        """The distinct small-scale channels, and which of them each epoch has."""
        return self.setup.propagation.channels(
            self.geometry.elevation_deg, self.los, self.large_scale_fading.k_factor_db
        )

    @property
    def is_steady(self) -> Flags:
        """Whether all the frames of an epoch meet the same channel."""
        (channels, case), radio = self.channels, self.setup.radio
        held = np.ptp(self.residuals_hz, axis=1) <= _HELD_RESIDUAL * radio.spacing_hz
        return np.asarray(np.array([*map(is_steady, channels)])[case] & (held | radio.is_sampled))

    @cached_property
    def table_channels(self) -> tuple[list[Channel], Integers]:
        """The same, as thresholds and error tables take them."""
        at = self.geometry.elevation_deg, self.los, self.large_scale_fading.k_factor_db
        return self.setup.propagation.channels(*at, for_tables=True)

    @cached_property
    def known_channels(self) -> tuple[list[Channel], Integers]:
        """The same, as the terminal believes them to be."""
        if self.known_geometry is self.geometry and self.known_los is self.los:
            return self.table_channels
        at = self.known_geometry.elevation_deg, self.known_los, self._known_k_db
        return self.setup.propagation.channels(*at, for_tables=True)

    def _key(self, purpose: str, leg: int = 0) -> Keys:
        elements = self.contacts[leg].elements
        satellite: int | str = elements.norad_id
        if satellite in PLACEHOLDERS and self.setup.orbit.tle is not None:  # many may share it
            satellite = f"{satellite} {elements.name}"
        return self._site_key(satellite, purpose)

    def _keys(self, purpose: str) -> Keys:
        """For each epoch, its contact's."""
        return np.array([self._key(purpose, k) for k in range(len(self.contacts))])[self.owner]

    @cached_property
    def _place(self) -> list[str]:
        site = self.site
        return [str(float(x)) for x in (site.latitude_deg, site.longitude_deg, site.altitude_m)]

    def _site_key(self, owner: int | str, purpose: str) -> Keys:
        return root_key(self.setup.seed, owner, *self._place, self._repeat, purpose)

    def _epoch_keys(self, purpose: str, index: Integers) -> Keys:
        return child(self._keys(purpose), self._microseconds(index))

    def _microseconds(self, index: Integers) -> Integers:
        return np.asarray(np.round(index * self.setup.run_settings.epoch_s * 1e6), np.int64)

    def _large_scale(self, lag: int, later_s: float) -> LargeScale:
        """`later_s` into the epoch `lag` before each."""
        setup, epoch_s, index = self.setup, self.setup.run_settings.epoch_s, self.index - lag
        time_s = index * epoch_s + later_s
        seen = timelines(self._sets, self.site, self.owner, time_s) if lag else self.geometry

        def process(purpose: str, correlation_s: float) -> Floats:
            return gauss_markov(self._keys(purpose), index, epoch_s, correlation_s, later_s)

        large_scale_fading = setup.propagation.large_scale_fading(
            seen.elevation_deg, time_s, self._key("road"), process
        )
        percent = self._weather(index, later_s) if setup.budget.weather_moves else None
        slant = setup.slant(
            self.site, seen.elevation_deg, seen.range_km, large_scale_fading.los, percent
        )
        loss_db = median_loss_db(setup.budget, slant) + large_scale_fading.shadowing_db
        return LargeScale(large_scale_fading, loss_db, slant.air.rain_db)

    def _weather(self, index: Integers, later_s: float) -> Floats:
        """It is the site's and the instant's, whatever the satellite or the length of an epoch."""
        setup, weather = self.setup, self.setup.budget.weather

        def severity(second: Integers, fraction_s: Floats | float) -> Floats:
            return rain.severity(
                lambda name, tau_s: gauss_markov(
                    self._site_key("sky", name), second, 1.0, tau_s, fraction_s
                )
            )

        second, microseconds = np.divmod(self._microseconds(index) + round(later_s * 1e6), 10**6)
        found = severity(second, microseconds / 1e6)
        if weather and weather.rain == "event" and weather.exceedance_percent:
            first = self._first_second if setup.event_s is None else first_second(setup.event_s)
            after_s, unheld = second - first + microseconds / 1e6, severity(np.array([first]), 0.0)
            found = rain.held(found, after_s, unheld[0], weather.exceedance_percent)
        return rain.percent_worse(found)

    def _foreseen_loss_db(self, seen: Timeline, los: Flags) -> Floats:
        """Of weather that moves, a terminal knows only the median."""
        setup, link = self.setup, self.setup.budget
        percent = np.full(len(los), MEDIAN_PERCENT) if link.weather_moves else None
        slant = setup.slant(self.site, seen.elevation_deg, seen.range_km, los, percent)
        return median_loss_db(link, slant)

    def _estimate(self, truth: LargeScale) -> None:
        """The terminal's view. It knows the line-of-sight state only as of its estimate."""
        control, epoch_s = self.setup.controller, self.setup.run_settings.epoch_s
        delay_s, budget_db = control.feedback_delay_s, self.setup.budget.lossless_snr_db
        self.lag = math.ceil(delay_s / epoch_s - 1e-9)
        later_s = max(round(self.lag * epoch_s - delay_s, 9), 0.0)
        large_scale_fading, loss_db, _ = self._large_scale(self.lag, later_s) if self.lag else truth
        self.known_los, self.known_sigma_db = large_scale_fading.los, large_scale_fading.sigma_db
        self._known_k_db = large_scale_fading.k_factor_db
        self.estimate_keys = self._epoch_keys("estimate", self.index - self.lag)
        self.lagged_snr_db = budget_db - loss_db
        self.take_estimate(self.lagged_snr_db)

        own = [each.terminal_elements for each in self.contacts]
        believed = partial(timelines, own, self.site, self.owner)
        self.known_geometry = self.geometry if own == self._sets else believed(self.time_s)
        self.budget_snr_db = budget_db - self._foreseen_loss_db(
            self.known_geometry, large_scale_fading.los
        )
        self.budget_snr_at_estimate_db = self.budget_snr_db
        if self.lag:
            then_db = self._foreseen_loss_db(
                believed(self.time_s - delay_s), large_scale_fading.los
            )
            self.budget_snr_at_estimate_db = budget_db - then_db

    def take_estimate(self, measured_db: Floats) -> None:
        """What the receiver measured, to which the controller's own error is added."""
        error_db = self.setup.controller.snr_error_db * normal(self.estimate_keys)
        self.snr_estimate_db = measured_db + error_db

    def _probe_residual(self) -> tuple[Floats, Floats]:
        """The true and the expected residual at each epoch's probes, worked out in blocks."""
        true_hz, expected_hz = [], []
        for start in range(0, len(self), _PROBED_AT_ONCE):
            rows = slice(start, start + _PROBED_AT_ONCE)
            probes_s = self.residual.probes_s(self.t_s[rows], self.duration_s[rows])
            true_hz.append(self.residual.true_hz(probes_s, self.owner[rows, None]))
            if not self.residual.foreseeable:
                expected_hz.append(self.residual.expected_hz(probes_s, self.owner[rows, None]))
        true = np.concatenate(true_hz)
        expected = np.concatenate(expected_hz) if expected_hz else true
        expected.flags.writeable = False  # policies are handed its rows
        return true, expected
