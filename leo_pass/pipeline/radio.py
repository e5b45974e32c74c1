"""The modes on offer, each with its link, its rate and its cost in power."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from controller.modes import Mode, parse_mode
from phy.arrays import Floats
from phy.bursts.link import BurstLink
from phy.bursts.transmitter import emission_of
from phy.link import Link
from phy.modulation.constellations import MODULATIONS
from phy.receivers.synchronisation.search_ranges import ACQUISITION_RANGE

GREATEST_RATIO_DB = 100.0  # beyond it, what is measured is rounding


@dataclass(frozen=True)
class Power:
    convention: str  # what modes share: "symbol_energy", "average_power" or "saturated_power"
    tx_power_dbm: float
    is_eirp: bool  # if so, the budget names no power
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
        self.is_sampled, self.sample_frames = isinstance(frame, BurstLink), frame.sample_frames
        self.pays_backoff = power.convention == "saturated_power"
        average, circuit = power.convention != "symbol_energy", power.circuit_power_ratio
        # A lone frame's SNR is a symbol's energy over N0, and a burst's is the power over N0·B.
        self.packing_gain_db = 10 * np.log10(self.alpha) * (average - self.is_sampled)
        radiated = np.ones(len(self.modes)) if average else 1 / self.alpha
        # Amplifier plus circuit power, over the same at the Nyquist rate.
        self.relative_power = (radiated + circuit) / (1 + circuit)

    def with_links(self, links: Sequence[Link]) -> "Radio":
        """The same modes, with these in place of `links`."""
        by_mode = dict(zip(self.modes, links, strict=True))
        return Radio(self.frame, by_mode, self.listed, self.power, self.design_residual_hz)

    @cached_property
    def snr_gain_db(self) -> Floats:
        """From the logged SNR, which is the budget's, to the one that each link takes."""
        paid_db = [
            emission_of(link).output_backoff_db
            if self.pays_backoff and isinstance(link, BurstLink) and link.is_amplified
            else 0.0
            for link in self.links
        ]
        return np.asarray(self.packing_gain_db - paid_db)

    @property
    def frame_energy(self) -> Floats:
        """What arrives in a frame, over N0, at a logged SNR of 0 dB."""
        sending_s = np.array([link.sending_s for link in self.links])
        gain = 10 ** (self.snr_gain_db / 10) / (1 if self.is_sampled else self.alpha)
        return np.asarray(gain * self.bandwidth_hz * sending_s)

    @property
    def bit_energy_db(self) -> Floats:
        """From the logged SNR to Eb/N0."""
        return np.asarray(10 * np.log10(self.frame_energy / self.payload_bits))

    @property
    def felt_residual_hz(self) -> float:
        return self.felt_hz(self.design_residual_hz)

    def felt_hz(self, residual_hz: float) -> float:
        """What a residual Doppler's errors depend on."""
        return abs(residual_hz) if abs(residual_hz) > self.acquisition_range_hz else 0.0

    @property
    def has_pilots(self) -> bool:
        return isinstance(self.frame, BurstLink) and self.frame.pilots

    @property
    def acquisition_range_hz(self) -> float:
        """The residual Doppler that the receiver tunes out."""
        return (
            ACQUISITION_RANGE * self.bandwidth_hz
            if self.has_pilots
            else math.inf
            if self.is_sampled
            else 0
        )

    def burst_columns(self, mode: int) -> dict[str, float]:
        """What only the sampled model has. With no amplifier there is no back-off."""
        if not isinstance(link := self.links[mode], BurstLink):
            return {}
        emitted, amplified = emission_of(link), link.is_amplified
        return {
            "overhead_fraction": link.overhead_fraction,
            "occupied_bandwidth_hz": emitted.occupied_bandwidth_hz,
            "aclr_db": min(emitted.aclr_db, GREATEST_RATIO_DB),
            "input_backoff_db": link.input_backoff_db * amplified,
            "output_backoff_db": emitted.output_backoff_db * amplified,
            "distortion_ratio_db": min(emitted.distortion_ratio_db, GREATEST_RATIO_DB),
        }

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
        power_w = math.nan if power.is_eirp else 10 ** (power.tx_power_dbm / 10 - 3)
        consumed_w = power_w / power.amplifier_efficiency * (1 + power.circuit_power_ratio)
        return np.asarray(normalized_efficiency, np.float64) * (self.nyquist_bps / consumed_w)
