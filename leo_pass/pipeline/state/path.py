"""From the geometry to the SNR: the one place where an epoch's losses are added up.

    geometry → blockage and shadowing → weather → the budget's losses → SNR

A new loss, such as an antenna pattern's, is an entry in `phy.channel.losses.LOSSES`. Whatever else
changes the ratio of signal to noise, such as other beams, is a further step of `true_path`.
"""

from typing import NamedTuple

import numpy as np

from leo_pass.pipeline.setup import Setup
from leo_pass.pipeline.state.contact import Epochs
from leo_pass.pipeline.state.weather import exceedance_percent
from orbits import Site, Timeline
from orbits.geometry import timelines
from phy.arrays import Flags, Floats
from phy.channel.losses import median_loss_db
from phy.channel.propagation import LargeScaleFading
from phy.channel.shadowing import gauss_markov
from phy.channel.weather import MEDIAN_PERCENT


class PathState(NamedTuple):
    """The path between the site and the satellite, at one instant for each epoch."""

    geometry: Timeline
    fading: LargeScaleFading
    rain_db: Floats
    loss_db: Floats  # every large-scale loss, with the shadowing
    snr_db: Floats


def true_path(epochs: Epochs, lag: int = 0, later_s: float = 0.0) -> PathState:
    """For each epoch, `later_s` into the one `lag` before it."""
    setup, index = epochs.setup, epochs.index - lag
    time_s = index * epochs.epoch_s + later_s
    trajectories = [each.elements for each in epochs.contacts]
    geometry = timelines(trajectories, epochs.site, epochs.owner, time_s)
    elevation_deg = geometry.elevation_deg

    def process(purpose: str, correlation_s: float) -> Floats:
        keys = epochs.contact_keys(purpose)
        return gauss_markov(keys, index, epochs.epoch_s, correlation_s, later_s)

    road_key = epochs.contact_key("road")
    fading = setup.propagation.large_scale_fading(elevation_deg, time_s, road_key, process)
    percent = exceedance_percent(epochs, index, later_s) if setup.budget.weather_moves else None
    slant = setup.slant(epochs.site, elevation_deg, geometry.range_km, fading.los, percent)
    loss_db = median_loss_db(setup.budget, slant) + fading.shadowing_db
    snr_db = setup.budget.lossless_snr_db - loss_db
    return PathState(geometry, fading, slant.attenuation.rain_db, loss_db, snr_db)


def predicted_snr_db(setup: Setup, site: Site, geometry: Timeline, los: Flags) -> Floats:
    """What a terminal's own budget gives: no shadowing, and moving weather at its median."""
    percent = np.full(len(los), MEDIAN_PERCENT) if setup.budget.weather_moves else None
    slant = setup.slant(site, geometry.elevation_deg, geometry.range_km, los, percent)
    return np.asarray(setup.budget.lossless_snr_db - median_loss_db(setup.budget, slant))
