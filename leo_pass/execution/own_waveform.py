"""A user's own serial waveform, held to its contract: a unitary transform of each frame."""

import threading
from dataclasses import dataclass, field

import numpy as np

from leo_pass.errors import WaveformError
from leo_pass.execution.own_code import describe
from leo_pass.execution.serialisation import SerialisedCode
from phy.arrays import Complexes
from phy.draws import child, complex_normal, root_key

_ONE_AT_A_TIME = threading.RLock()  # an object may keep scratch arrays
_TOLERANCE = 1e-4  # it may work in single precision


@dataclass(frozen=True)
class OwnWaveform:
    """Wraps a user's waveform, and checks what it returns.

    Equal digests mean equal code, so it can be part of a link and of a cache's key.
    """

    name: str
    digest: str
    code: SerialisedCode = field(compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.name} ({self.digest[:12]})"

    def modulate(self, symbols: Complexes) -> Complexes:
        return self._call("modulate", symbols)

    def demodulate(self, chips: Complexes) -> Complexes:
        return self._call("demodulate", chips)

    def check(self, symbols: int) -> None:
        """Test on three random frames that the waveform is unitary.

        The receiver assumes so, and would be wrong in silence if it were not.
        """
        probes = complex_normal(child(root_key("unitary"), np.arange(3 * symbols))).reshape(3, -1)
        probes[2] = probes[0] + 1j * probes[1]
        chips = self.modulate(probes)
        size = np.linalg.norm(probes)
        gain = float(np.linalg.norm(chips) / size)
        nonlinearity = chips[2] - (chips[0] + 1j * chips[1])
        crosstalk = chips[2] - self.modulate(probes[2:])[0]
        norm_change = np.linalg.norm(chips, axis=1) - np.linalg.norm(probes, axis=1)
        round_trip_error = probes - self.demodulate(chips)
        errors = {
            "is not linear. Make modulate a matrix times each frame": nonlinearity,
            "lets one frame affect another. Transform along the last axis only": crosstalk,
            f"is not unitary: it changes a frame's energy, by {gain**2:.3g} times on average. With "
            'an FFT, use norm="ortho"': norm_change,
            "has a demodulate that does not undo its modulate. Make it the inverse": (
                round_trip_error
            ),
        }
        for fault, error in errors.items():
            if np.linalg.norm(error) > _TOLERANCE * size:
                raise WaveformError(f"Waveform {self.name!r} {fault}.")

    def _call(self, method: str, values: Complexes) -> Complexes:
        where = f"Waveform {self.name!r} failed in {method}"
        try:
            with _ONE_AT_A_TIME:
                answer = getattr(self.code.__wrapped__, method)(values.copy())
                found = np.array(answer, np.complex128)
        except (Exception, SystemExit) as error:
            raise WaveformError(f"{where}: {describe(error)}") from error
        if found.shape != values.shape:
            raise WaveformError(
                f"{where}: it returned shape {found.shape}. Return the shape that it is given, "
                f"(frames, symbols), which was {values.shape}."
            )
        if not np.isfinite(found).all():
            raise WaveformError(f"{where}: it returned NaN or infinity.")
        return found
