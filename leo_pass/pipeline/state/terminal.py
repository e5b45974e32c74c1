"""What the terminal knows at each epoch, which is all that a policy may see."""

import math
from functools import partial

from leo_pass.pipeline.state.contact import Epochs
from leo_pass.pipeline.state.path import PathState, predicted_snr_db, true_path
from orbits.geometry import timelines
from phy.arrays import Floats
from phy.draws import normal


class TerminalView:
    """Its geometry comes from its own elements. The rest is one feedback delay old."""

    def __init__(self, epochs: Epochs, truth: PathState) -> None:
        setup, site = epochs.setup, epochs.site
        delay_s = setup.controller.feedback_delay_s
        self.lag = math.ceil(delay_s / epochs.epoch_s - 1e-9)  # in epochs
        later_s = max(round(self.lag * epochs.epoch_s - delay_s, 9), 0.0)
        measured = true_path(epochs, self.lag, later_s) if self.lag else truth
        self.fading, self.true_snr_db = measured.fading, measured.snr_db
        self.estimate_keys = epochs.epoch_keys("estimate", self.lag)
        self._error_db = setup.controller.snr_error_db * normal(self.estimate_keys)
        self.take_measurement(self.true_snr_db)

        own = [each.terminal_elements for each in epochs.contacts]
        geometry_at = partial(timelines, own, site, epochs.owner)
        is_true = own == [each.elements for each in epochs.contacts]
        self.geometry = truth.geometry if is_true else geometry_at(epochs.time_s)
        self.budget_snr_db = predicted_snr_db(setup, site, self.geometry, self.fading.los)
        self.budget_snr_at_estimate_db = self.budget_snr_db
        if self.lag:
            then = geometry_at(epochs.time_s - delay_s)
            self.budget_snr_at_estimate_db = predicted_snr_db(setup, site, then, self.fading.los)

    def take_measurement(self, snr_db: Floats) -> None:
        """Take the SNR that the receiver measured, and add the controller's own error."""
        self.snr_estimate_db = snr_db + self._error_db
