"""What the policies that climb with SNR share: the back-off margin and hysteresis."""

from abc import ABC, abstractmethod

from controller.protocol import Observation, PolicyContext


class SnrPolicy(ABC):
    """Steps down at once, and up only as far as an SNR lower by the hysteresis would allow."""

    def reset(self, context: PolicyContext) -> None:
        self.context = context

    def choose(self, seen: Observation) -> str:
        context = self.context
        snr_db = self.believed_snr_db(seen) - context.margin_db
        rung = self.rung(snr_db, seen)
        if context.hysteresis_db and seen.mode is not None:
            held = context.modes.index(seen.mode)
            if rung > held:
                rung = max(held, self.rung(snr_db - context.hysteresis_db, seen))
        return context.modes[rung]

    def believed_snr_db(self, seen: Observation) -> float:
        """Called once for each epoch."""
        return seen.snr_estimate_db

    @abstractmethod
    def rung(self, snr_db: float, seen: Observation) -> int:
        """The index of the mode for this SNR."""
