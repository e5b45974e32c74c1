"""`olla` or `olla:0.05`: outer-loop link adaptation toward a frame error rate."""

import math

from controller.policies.lut import Lut
from controller.protocol import Observation, PolicyContext

_DEFAULT_TARGET_FER = 0.1
_GREATEST_OFFSET_DB = 30.0


class Olla(Lut):
    """`lut`, with an SNR offset that each epoch moves by step·(target − FER) / (1 − target).

    An epoch that loses every frame lowers the offset by one step, and the offset is at rest on
    average only when the frame error rate equals the target.
    """

    def __init__(self, target_fer: str = "") -> None:
        try:
            self._given_fer = float(target_fer) if target_fer else None
        except ValueError:
            self._given_fer = math.nan
        if self._given_fer is not None and not 0 < self._given_fer < 1:
            raise ValueError("its target must be a frame error rate between 0 and 1, like olla:0.1")

    def reset(self, context: PolicyContext) -> None:
        super().reset(context)
        self._target_fer = self._given_fer or context.target_fer or _DEFAULT_TARGET_FER
        self._offset_db = 0.0
        self._outcomes_used = 0

    def decision_snr_db(self, observation: Observation) -> float:
        modes = self.context.modes
        for outcome in observation.history[self._outcomes_used :]:
            fer_headroom = self._target_fer - outcome.frame_errors / outcome.frames
            # With no mode left to move to, a step would only wind the loop up.
            if outcome.mode != (modes[-1] if fer_headroom > 0 else modes[0]):
                step_db = self.context.olla_step_db * fer_headroom / (1 - self._target_fer)
                moved_db = self._offset_db + step_db
                self._offset_db = min(max(moved_db, -_GREATEST_OFFSET_DB), _GREATEST_OFFSET_DB)
        self._outcomes_used = len(observation.history)
        return observation.snr_estimate_db + self._offset_db
