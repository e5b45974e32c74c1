"""The errors of lone frames."""

import numpy as np

from controller.table import FINE_RESIDUAL
from leo_pass.pipeline.engine import Engine
from leo_pass.pipeline.links.simulated.error_model import SimulatedErrorModel


class LoneFrameErrorModel(SimulatedErrorModel):
    def _warn_of_table(self, engine: Engine) -> None:
        super()._warn_of_table(engine)
        least_hz = np.abs(engine.state.residuals_hz).min(axis=1)
        if (engine.expected_fer[least_hz > FINE_RESIDUAL * self.radio.spacing_hz] < 0.99).any():
            self.executor.warn(
                "table spacing",
                f"Frames survive a residual Doppler above {FINE_RESIDUAL} of the subcarrier "
                "spacing, where the table's columns are far apart. Check with --engine frames.",
            )
