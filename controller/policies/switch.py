"""`switch:14,26`: switching points given by the user."""

import math
from bisect import bisect_right

from controller.policies.snr_policy import SnrPolicy
from controller.protocol import Observation


class Switch(SnrPolicy):
    def __init__(self, points: str) -> None:
        try:
            self.points_db = [float(point) for point in points.split(",")]
        except ValueError:
            raise ValueError("its switching points must be SNRs in dB, like switch:14,26") from None
        if not all(map(math.isfinite, self.points_db)) or self.points_db != sorted(self.points_db):
            raise ValueError("its switching points must be finite and rise, like switch:14,26")

    def mode_index(self, snr_db: float, observation: Observation) -> int:
        return bisect_right(self.points_db, snr_db)
