"""`fixed:MODE`: no adaptation."""

from controller.protocol import Observation, PolicyContext


class Fixed:
    def __init__(self, mode: str) -> None:
        self.mode = mode

    def reset(self, context: PolicyContext) -> None:
        """It has no memory."""

    def choose(self, observation: Observation) -> str:
        return self.mode
