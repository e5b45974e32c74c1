"""The data of the pulse-packing illustration."""

import numpy as np
import pandas as pd

from leo_pass.pipeline.links.simulated.radio import SimulatedRadio
from leo_pass.tables.columns.reproduction import PULSES
from phy.waveforms.pulse import Pulse

_SAMPLES = 241


def pulse_table(radio: SimulatedRadio) -> pd.DataFrame:
    """For each packing factor: three neighbouring pulses, and their correlation's spectrum."""
    pulse = Pulse(radio.frame.rolloff, radio.frame.pulse_span_symbols)
    time = np.linspace(-3, 3, _SAMPLES)
    frequency = np.linspace(-0.5, 0.5, _SAMPLES)
    lags = np.arange(-64, 65)
    parts = []
    for alpha in radio.alpha:
        correlation = pulse.centred_ambiguity(lags * alpha, 0.0)
        response = np.abs(np.cos(2 * np.pi * np.outer(frequency, lags)) @ correlation)
        shapes = (pulse.amplitude(time - slot * alpha) for slot in (-1, 0, 1))
        columns = alpha, time, *shapes, frequency, response / response.max()
        parts.append(pd.DataFrame(dict(zip(PULSES.columns, columns, strict=True))))
    return pd.concat(parts, ignore_index=True)
