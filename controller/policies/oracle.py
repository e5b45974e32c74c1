"""`oracle`: the bound that perfect knowledge of the SNR and the residual Doppler would give."""

from controller.protocol import Floats, Observation, PolicyContext


class Oracle:
    """The one policy that is given the true link state. It never sees an epoch's frames."""

    def reset(self, context: PolicyContext) -> None:
        self._modes = context.modes

    def reveal(self, throughput: Floats) -> None:
        """Take the expected throughput at the true link state: shape (epochs, modes)."""
        self._best = throughput.argmax(axis=1).tolist()

    def choose(self, observation: Observation) -> str:
        return self._modes[int(self._best[observation.epoch])]
