"""The paper's model of a channel estimate's error."""

import numpy as np

from phy.arrays import Complexes
from phy.draws import Purpose, complex_normal, words


def with_csi_error(channel: Complexes, error_power: float, key: np.uint64) -> Complexes:
    """Add an estimation error to a channel matrix, or to an array of gains.

    Ĥ = H + E, where E is Gaussian on H's nonzero entries and ‖E‖² = δ_H²·‖H‖².
    """
    magnitude = np.abs(channel)
    drawn = words(np.asarray(key), Purpose.CSI_ERROR, channel.size).reshape(channel.shape)
    error = complex_normal(drawn) * (magnitude >= 1e-12 * magnitude.max())  # the rest is rounding
    scale = np.sqrt(error_power) * np.linalg.norm(channel) / np.linalg.norm(error)
    return np.asarray(channel + scale * error)
