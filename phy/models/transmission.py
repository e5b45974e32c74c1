"""What a waveform model is given."""

from dataclasses import dataclass

from phy.arrays import Complexes, Floats, Keys
from phy.channel.fading import Paths


@dataclass(frozen=True)
class Transmission:
    """A batch of frames and all that is random about them."""

    keys: Keys  # (frames,)
    symbols: Complexes  # (frames, MN), delay-Doppler
    paths: Paths
    white_noise: Complexes  # (frames, MN), CN(0, 1); coloured by the lower Cholesky factor of R
    noise_variance: Floats  # (frames,)
