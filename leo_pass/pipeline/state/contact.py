"""A contact, which is one satellite serving one site, and the epochs into which it is cut."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leo_pass.pipeline.setup import Setup
from orbits import Site, Trajectory
from orbits.formats.identity import PLACEHOLDERS
from phy.arrays import Flags, Floats, Integers, Keys
from phy.draws import child, root_key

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


def first_second(time_s: float) -> int:
    """The first whole second from then on."""
    return math.ceil(time_s - _ROUNDING_S)


def epoch_durations_s(time_s: Floats, end_s: Floats | float, epoch_s: float) -> Floats:
    left_s = end_s - time_s
    return np.where(left_s > epoch_s - _ROUNDING_S, epoch_s, np.round(left_s, 6))


def can_chain(setup: Setup) -> bool:
    """Whether contacts can be simulated together. Frames and roads are drawn for one at a time."""
    return setup.run_settings.engine == "table" and not setup.propagation.road


class Epochs:
    """The epochs of some contacts of one site, end to end, and the keys of their random draws.

    Arrays have one entry for each epoch. Each contact gets what it would get alone, and short ones
    share the cost of setting up.
    """

    def __init__(self, setup: Setup, contacts: Sequence[Contact], repeat: int) -> None:
        self.setup, self.contacts, self.site = setup, contacts, contacts[0].site
        self.epoch_s = epoch_s = setup.run_settings.epoch_s
        self.ranges = [each.epochs(epoch_s) for each in contacts]
        first, counts = np.array([(each.start, len(each)) for each in self.ranges]).T
        self.edges = np.append(0, counts.cumsum())  # where each contact starts, and the last ends
        self.owner = np.arange(len(contacts)).repeat(counts)  # each epoch's contact
        self.epoch = np.arange(self.edges[-1]) - self.edges[self.owner]  # within its contact
        self.index = first[self.owner] + self.epoch  # since 1970
        self.time_s = self.index.astype(np.float64) * epoch_s
        self.t_s = self.epoch.astype(np.float64) * epoch_s
        end_s = np.array([each.end_s for each in contacts])
        self.duration_s = epoch_durations_s(self.time_s, end_s[self.owner], epoch_s)
        place = self.site.latitude_deg, self.site.longitude_deg, self.site.altitude_m
        self._labels = [*(str(float(each)) for each in place), str(repeat)]

    def __len__(self) -> int:
        return len(self.index)

    @property
    def continues(self) -> Flags:
        """For each epoch but the first, whether it is in the contact of the one before."""
        return np.asarray(self.epoch[1:] > 0)

    def microseconds(self, index: Integers) -> Integers:
        """The POSIX times at which these epochs start."""
        return np.asarray(np.round(index * self.epoch_s * 1e6), np.int64)

    def site_key(self, owner: int | str, purpose: str) -> Keys:
        return root_key(self.setup.seed, owner, *self._labels, purpose)

    def contact_key(self, purpose: str, contact: int = 0) -> Keys:
        elements = self.contacts[contact].elements
        satellite: int | str = elements.norad_id
        if satellite in PLACEHOLDERS and self.setup.orbit.tle is not None:  # many may share it
            satellite = f"{satellite} {elements.name}"
        return self.site_key(satellite, purpose)

    def contact_keys(self, purpose: str) -> Keys:
        """For each epoch, its contact's."""
        keys = [self.contact_key(purpose, k) for k in range(len(self.contacts))]
        return np.array(keys)[self.owner]

    def epoch_keys(self, purpose: str, lag: int = 0) -> Keys:
        """For each epoch, that of the one `lag` before it."""
        return child(self.contact_keys(purpose), self.microseconds(self.index - lag))
