"""The base of the policies that choose by SNR: the back-off margin and hysteresis."""

from abc import ABC, abstractmethod

from controller.protocol import Observation, PolicyContext


class SnrPolicy(ABC):
    """Steps down at once, and up only as far as an SNR lower by the hysteresis would allow."""

    def reset(self, context: PolicyContext) -> None:
        self.context = context

    def choose(self, observation: Observation) -> str:
        context = self.context
        snr_db = self.decision_snr_db(observation) - context.margin_db
        index = self.mode_index(snr_db, observation)
        if context.hysteresis_db and observation.mode is not None:
            current = context.modes.index(observation.mode)
            if index > current:
                index = max(current, self.mode_index(snr_db - context.hysteresis_db, observation))
        return context.modes[index]

    def decision_snr_db(self, observation: Observation) -> float:
        """The SNR on which to decide, before the margin. It is called once for each epoch."""
        return observation.snr_estimate_db

    @abstractmethod
    def mode_index(self, snr_db: float, observation: Observation) -> int:
        """The index of the mode for this SNR."""
