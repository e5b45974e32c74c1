"""A scenario's modes, each with its link, its rate and its cost in power."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from controller.modes import Mode
from phy.arrays import Floats
from phy.modulation import MODULATIONS
from scenarios import Scenario
from scenarios.links import link_of
from scenarios.schema import mode_of


class Radio:
    """Arrays have one entry for each mode: the scenario's, slowest first, then any `extra`.

    Only the first `offered` modes are open to adaptive policies. The rest are there because a
    fixed policy or a sweep named them.
    """

    def __init__(self, scenario: Scenario, extra: Iterable[Mode] = ()) -> None:
        waveform = scenario.waveform
        self.scenario = scenario
        self.spacing_hz = waveform.subcarrier_spacing_khz * 1e3
        self.bandwidth_hz = waveform.subcarriers * self.spacing_hz
        self.nyquist_bps = self.bandwidth_hz * MODULATIONS[waveform.modulation].bits
        self.listed = [mode_of(scenario, mode) for mode in scenario.controller.modes]
        self.offered = len(self.listed)
        self.modes = list(dict.fromkeys([*sorted(self.listed, key=self._rate_bps), *extra]))
        self.names = [mode.name for mode in self.modes]
        self.links = [link_of(scenario, mode) for mode in self.modes]
        self.alpha = np.array([mode.alpha for mode in self.modes])
        self.payload_bits = np.array([link.payload_bits for link in self.links])
        self.rate_bps = np.array([self._rate_bps(mode) for mode in self.modes])
        average = scenario.link.power == "average_power"
        # Added to the logged SNR, which is always the α = 1 value.
        self.snr_gain_db = 10 * np.log10(self.alpha) * average
        radiated = np.ones(len(self.modes)) if average else 1 / self.alpha
        circuit = scenario.link.circuit_power_ratio
        # Amplifier plus circuit power, over the same at the Nyquist rate.
        self.relative_power = (radiated + circuit) / (1 + circuit)

    @property
    def design_residual_hz(self) -> float:
        """The residual Doppler where there is no orbit. A frequency loop removes the offset."""
        doppler = self.scenario.doppler
        return 0.0 if doppler.compensation == "tracking" else doppler.offset_hz

    def index(self, mode: object) -> int:
        """Where a mode is, however it is spelled. Raises ValueError if it is not here."""
        return self.modes.index(mode_of(self.scenario, mode))

    def bit_per_j(self, normalized_efficiency: ArrayLike) -> Floats:
        """Energy efficiency from its normalized form; NaN where the budget names no power."""
        link = self.scenario.link
        power_w = 10 ** (link.tx_power_dbm / 10 - 3) if link.g_over_t_db_per_k is None else math.nan
        consumed_w = power_w / link.amplifier_efficiency * (1 + link.circuit_power_ratio)
        return np.asarray(normalized_efficiency, np.float64) * (self.nyquist_bps / consumed_w)

    def _rate_bps(self, mode: Mode) -> float:
        link = link_of(self.scenario, mode)
        return link.payload_bits / link.frame_s
