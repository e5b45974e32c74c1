import numpy as np
import pytest

from phy.draws import child, root_key
from phy.link import Frames


@pytest.fixture(scope="session")
def make_frames():
    """Frames with fixed keys. The SNR and the residual are each one value, or one for each."""

    def make(count, snr_db, residual_hz=0.0):
        keys = child(root_key("tests"), np.arange(count))
        return Frames(keys, np.zeros(count) + snr_db, np.zeros(count) + residual_hz)

    return make
