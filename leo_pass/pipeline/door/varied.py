"""Varied keys whose rows differ by more than the key itself."""

from collections.abc import Sequence

import numpy as np

from leo_pass.execution.messages import Messages
from leo_pass.pipeline.setup import Setup


def warn_of_redrawn_shadowing(setups: Sequence[Setup], messages: Messages) -> None:
    """Shadowing and blockage are drawn epoch by epoch, so each length of epoch has its own."""
    if len({setup.pace.epoch_s for setup in setups}) > 1 and any(map(_is_shadowed, setups)):
        messages.warn(
            "redrawn shadowing",
            "Each run.epoch_s draws its own shadowing and blockage, so these rows also differ by "
            "chance. Use --repeats to see by how much, or turn both off.",
        )


def _is_shadowed(setup: Setup) -> bool:
    around, at_deg = setup.surroundings, np.array([30.0])
    sigma_db = around.sigma_db(at_deg, np.array([around.usual_los]))
    return bool(around.road or sigma_db.any() or around.los_chance(at_deg) is not None)
