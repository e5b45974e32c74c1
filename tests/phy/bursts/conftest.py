import pytest

from controller.modes import parse_mode
from phy.bursts.link import BurstLink
from phy.hardware.amplifiers import Amplifier
from phy.modulation.constellations import MODULATIONS
from phy.waveforms.precoders import PRECODERS


@pytest.fixture(scope="session")
def sampled():
    """A link from a mode's name, the frames in a burst, an amplifier and its back-off."""

    def make(name, frames=16, amplifier="none", backoff_db=3.0, **fields):
        mode = parse_mode(name, "qpsk", MODULATIONS)
        grid = fields.get("subcarriers", 32), fields.get("slots", 16)
        return BurstLink(
            model="ofdm" if mode.ofdm else "sampled",
            modulation=mode.modulation,
            code_rate=mode.code_rate,
            alpha=mode.alpha,
            precoder=PRECODERS[mode.waveform](*grid) if mode.waveform else None,
            burst_frames=frames,
            amplifier=Amplifier(amplifier),
            input_backoff_db=backoff_db,
            **fields,
        )

    return make
