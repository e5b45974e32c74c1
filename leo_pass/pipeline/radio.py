"""The modes on offer, each with its link, its rate and its cost in power."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from controller.modes import Mode, parse_mode
from phy.arrays import Floats
from phy.link import Link
from phy.modulation.constellations import MODULATIONS


@dataclass(frozen=True)
class Power:
    convention: str  # what packing holds constant: "symbol_energy" or "average_power"
    tx_power_dbm: float
    is_density: bool  # if so, the budget names no power
    circuit_power_ratio: float
    amplifier_efficiency: float


class Radio:
    """Arrays have one entry for each mode: the `listed` ones, slowest first, then any others.

    Only the first `offered` modes are open to adaptive policies. The rest are there because a
    fixed policy or a sweep named them. `frame` is the uncoded link at α = 1, the unit of rate.
    """

    def __init__(
        self,
        frame: Link,
        links: Mapping[Mode, Link],
        listed: Sequence[Mode],
        power: Power,
        design_residual_hz: float,
    ) -> None:
        def rate_bps(mode: Mode) -> float:
            return links[mode].payload_bits / links[mode].frame_s

        self.frame, self.power, self.design_residual_hz = frame, power, design_residual_hz
        self.spacing_hz = frame.spacing_hz
        self.bandwidth_hz = frame.subcarriers * frame.spacing_hz
        self.nyquist_bps = self.bandwidth_hz * frame.constellation.bits
        self.listed, self.offered = list(listed), len(listed)
        self.modes = list(dict.fromkeys([*sorted(listed, key=rate_bps), *links]))
        self.names = [mode.name for mode in self.modes]
        self.links = [links[mode] for mode in self.modes]
        self.alpha = np.array([mode.alpha for mode in self.modes])
        self.payload_bits = np.array([link.payload_bits for link in self.links])
        self.rate_bps = np.array([rate_bps(mode) for mode in self.modes])
        average, circuit = power.convention == "average_power", power.circuit_power_ratio
        # Added to the logged SNR, which is always the α = 1 value.
        self.snr_gain_db = 10 * np.log10(self.alpha) * average
        radiated = np.ones(len(self.modes)) if average else 1 / self.alpha
        # Amplifier plus circuit power, over the same at the Nyquist rate.
        self.relative_power = (radiated + circuit) / (1 + circuit)

    @property
    def labels(self) -> dict[str, str]:
        """The columns that say what made a result."""
        return {"model": self.frame.model, "power": self.power.convention}

    def index(self, mode: object) -> int:
        """Where a mode is, however it is spelled. Raises ValueError if it is not here."""
        return self.modes.index(parse_mode(mode, self.frame.modulation, MODULATIONS))

    def bit_per_j(self, normalized_efficiency: ArrayLike) -> Floats:
        """Energy efficiency from its normalized form; NaN where the budget names no power."""
        power = self.power
        power_w = math.nan if power.is_density else 10 ** (power.tx_power_dbm / 10 - 3)
        consumed_w = power_w / power.amplifier_efficiency * (1 + power.circuit_power_ratio)
        return np.asarray(normalized_efficiency, np.float64) * (self.nyquist_bps / consumed_w)
