"""The link's state at each epoch of one contact: the truth, and the terminal's view of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from leo_pass import propagation
from leo_pass.residual import Residual
from orbits import ElementSet, Site, timeline
from orbits.identity import PLACEHOLDERS
from phy.arrays import Flags, Floats, Integers, Keys
from phy.draws import child, normal, root_key
from phy.fading import Channel
from phy.shadowing import gauss_markov
from scenarios import Scenario

_ROUNDING_S = 1e-6  # POSIX seconds in a double are good to a quarter of this


@dataclass(frozen=True)
class Contact:
    """One satellite serving one site, for the epochs that start in [start_s, end_s)."""

    elements: ElementSet
    terminal_elements: ElementSet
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


class LinkState:
    """Arrays have one entry for each epoch."""

    def __init__(self, scenario: Scenario, contact: Contact, repeat: int = 1) -> None:
        self.scenario, self.contact, self._repeat = scenario, contact, repeat
        epoch_s, epochs = scenario.run.epoch_s, contact.epochs(scenario.run.epoch_s)
        self.index = np.arange(epochs.start, epochs.stop)
        self.time_s = self.index.astype(np.float64) * epoch_s
        self.t_s = np.arange(len(epochs), dtype=np.float64) * epoch_s
        self.duration_s = epoch_durations_s(self.time_s, contact.end_s, epoch_s)
        self.frame_keys = self._epoch_keys("frames", self.index)

        self.geometry = timeline(contact.elements, contact.site, self.time_s)
        truth = self._large_scale(0, 0.0)
        self.los, self.shadow_sigma_db, self.shadowing_db, self.path_loss_db = truth
        self.snr_db = propagation.budget_db(scenario) - self.path_loss_db
        self._estimate(truth)

        self.residual = Residual(
            scenario,
            contact.site,
            contact.elements,
            contact.terminal_elements,
            float(self.time_s[0]),
            len(epochs) * epoch_s,
            self._key("tracking"),
        )
        self.residuals_hz, self.expected_residuals_hz = self._probe_residual()

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def channels(self) -> tuple[list[Channel], Integers]:
        """The distinct small-scale channels, and which of them each epoch has."""
        return propagation.channels(self.scenario, self.geometry.elevation_deg, self.los)

    @cached_property
    def table_channels(self) -> tuple[list[Channel], Integers]:
        """The same, as thresholds and error tables take them."""
        at = self.geometry.elevation_deg, self.los
        return propagation.channels(self.scenario, *at, for_tables=True)

    @cached_property
    def known_channels(self) -> tuple[list[Channel], Integers]:
        """The same, as the terminal believes them to be."""
        if self.known_geometry is self.geometry and self.known_los is self.los:
            return self.table_channels
        at = self.known_geometry.elevation_deg, self.known_los
        return propagation.channels(self.scenario, *at, for_tables=True)

    def _key(self, purpose: str) -> Keys:
        site = self.contact.site
        place = (float(value) for value in (site.latitude_deg, site.longitude_deg, site.altitude_m))
        satellite: int | str = self.contact.elements.norad_id
        if satellite in PLACEHOLDERS and self.scenario.orbit.tle is not None:  # many may share it
            satellite = f"{satellite} {self.contact.elements.name}"
        return root_key(self.scenario.seed, satellite, *place, self._repeat, purpose)

    def _epoch_keys(self, purpose: str, index: Integers) -> Keys:
        microseconds = np.round(index * self.scenario.run.epoch_s * 1e6).astype(np.int64)
        return child(self._key(purpose), microseconds)

    def _large_scale(self, lag: int, later_s: float) -> tuple[Flags, Floats, Floats, Floats]:
        """Line of sight, σ, shadowing and path loss, `later_s` into the epoch `lag` before each."""
        scenario, channel, contact = self.scenario, self.scenario.channel, self.contact
        epoch_s, index = scenario.run.epoch_s, self.index - lag
        seen = (
            timeline(contact.elements, contact.site, index * epoch_s + later_s)
            if lag
            else self.geometry
        )

        def process(purpose: str, correlation_s: float) -> Floats:
            return gauss_markov(self._key(purpose), index, epoch_s, correlation_s, later_s)

        los = np.full(len(index), propagation.usual_los(scenario))
        if (chance := propagation.los_chance(scenario, seen.elevation_deg)) is not None:
            # A hidden Gaussian process under a moving level: the state persists, and is still
            # clear with exactly the tabulated probability at each elevation.
            los = process("line of sight", channel.los_correlation_s) < ndtri(chance)
        sigma_db = propagation.shadow_sigma_db(scenario, seen.elevation_deg, los)
        shadowing_db = np.zeros(len(index))
        for clear, purpose in ((True, "shadowing"), (False, "blocked shadowing")):
            if (rows := (los == clear) & (sigma_db > 0)).any():
                unit = process(purpose, propagation.shadow_correlation_s(scenario, clear))
                shadowing_db[rows] = (sigma_db * unit)[rows]
        loss_db = propagation.median_loss_db(
            scenario, contact.site, seen.elevation_deg, seen.range_km, los
        )
        return los, sigma_db, shadowing_db, loss_db + shadowing_db

    def _estimate(self, truth: tuple[Flags, Floats, Floats, Floats]) -> None:
        """The terminal's view. It knows the line-of-sight state only as of its estimate."""
        scenario, contact = self.scenario, self.contact
        delay_s, epoch_s = scenario.controller.feedback_delay_s, scenario.run.epoch_s
        self.lag = math.ceil(delay_s / epoch_s - 1e-9)
        later_s = max(round(self.lag * epoch_s - delay_s, 9), 0.0)
        los, self.known_sigma_db, _, loss_db = (
            self._large_scale(self.lag, later_s) if self.lag else truth
        )
        budget_db = propagation.budget_db(scenario)
        error = normal(self._epoch_keys("estimate", self.index - self.lag))
        self.snr_estimate_db = budget_db - loss_db + scenario.controller.snr_error_db * error

        own, site = contact.terminal_elements, contact.site
        now = self.geometry if own == contact.elements else timeline(own, site, self.time_s)
        then = timeline(own, site, self.time_s - delay_s) if self.lag else now
        self.known_geometry, self.known_los = now, los
        self.budget_snr_db, self.budget_snr_at_estimate_db = (
            budget_db
            - propagation.median_loss_db(scenario, site, at.elevation_deg, at.range_km, los)
            for at in (now, then)
        )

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
