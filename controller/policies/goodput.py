"""`goodput`: the highest calibrated throughput at the estimated SNR."""

import numpy as np

from controller.policies.ladder import Ladder
from controller.protocol import Observation, PolicyContext
from controller.table import SNR_GRID_DB, grid_rows


class Goodput(Ladder):
    def reset(self, context: PolicyContext) -> None:
        if context is not getattr(self, "context", None):
            self._best = context.expected_throughput(SNR_GRID_DB).argmax(axis=1)
        super().reset(context)

    def rung(self, snr_db: float, seen: Observation) -> int:
        return int(self._best[grid_rows(np.asarray(snr_db))])
