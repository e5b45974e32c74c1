"""`lut`: the paper's look-up table."""

from controller.policies.snr_policy import SnrPolicy
from controller.protocol import Observation


class Lut(SnrPolicy):
    """The fastest mode whose threshold the SNR reaches, else the slowest."""

    def mode_index(self, snr_db: float, observation: Observation) -> int:
        thresholds_db = self.context.thresholds_db
        return max((k for k, least_db in enumerate(thresholds_db) if snr_db >= least_db), default=0)
