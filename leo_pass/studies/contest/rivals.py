"""The waveforms that a contest compares, and the designs from which each may choose."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

from controller.modes import Mode, parse_mode
from phy.bursts.link import BurstLink
from phy.coding.crc import CRC16, crc_length
from phy.link import OFDM
from phy.modulation.constellations import MODULATIONS
from phy.waveforms.precoders import PRECODERS, Precoder

NYQUIST = "nyquist sc"  # the one against which gains are given
# Every rival is tuned to the same rates, so none gains merely by having more of them.
EFFICIENCIES_BIT_PER_S_HZ = (
    0.12,
    0.2,
    0.3,
    0.45,
    0.6,
    0.8,
    1.0,
    1.25,
    1.5,
    1.8,
    2.1,
    2.5,
    3,
    3.5,
    4,
    5,
)
# Likely winners come first, so that the rest can be dismissed after one burst.
_MODULATIONS = "qpsk", "16qam", "64qam"
_NYQUIST_ROLLOFFS = 0.05, 0.02, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0
# Each is packing factors, and roll-offs.
_PACKED = (0.95, 0.9, 0.8, 0.7, 0.6), (0.1, 0.05, 0.2, 0.35, 0.5, 0.7, 1.0)
_PAPER = (1.0, 0.9, 0.8), (0.1, 0.05, 0.2, 0.3)
_OFDM_SUBCARRIER_FACTORS = (
    1,
    2,
    16,
)  # times the subcarriers, with fewer slots: the same band and frame
# Guard carriers, as shares of the band at each edge, and window ratios.
_OFDM_SHAPES = (1 / 128, 0, 1 / 32, 1 / 16, 1 / 8, 3 / 16, 1 / 4, 5 / 16), (0.0, 0.03)
# A narrower signal is for low rates, and so for QPSK.
_MOST_QAM_ROLLOFF, _MOST_QAM_GUARD = 0.5, 1 / 8
_GREATEST_CODE_RATE, _LEAST_CODE_RATE, _LEAST_QAM_CODE_RATE = 0.93, 0.05, 0.3


@dataclass(frozen=True)
class DesignFamily:
    """Uncoded links that one policy may mix. A rival with several enters its best."""

    rival: str
    waveform: str | None  # as a mode names it
    designs: tuple[BurstLink, ...]

    def mode_of(self, link: BurstLink) -> Mode:
        packing = f"{self.waveform}:" * bool(self.waveform) + f"{link.alpha}/{link.rolloff}"
        name = f"{link.modulation}-{link.code_rate}@{OFDM if link.model == OFDM else packing}"
        return parse_mode(name, link.modulation, MODULATIONS)


def design_families(
    base: BurstLink, own: Sequence[tuple[str, Precoder]] = ()
) -> list[DesignFamily]:
    """List every rival's designs, with Nyquist single carrier first.

    `base` gives the grid, the amplifier and the receiver. `own` are users' waveforms.
    """

    def pulse_shaped(
        rival: str, name: str | None, alphas: Sequence[float], rolloffs: Sequence[float]
    ) -> DesignFamily:
        precoder = dict(own).get(name or "") or (name and PRECODERS[name](*grid)) or None
        designs = (
            replace(base, precoder=precoder, modulation=modulation, alpha=alpha, rolloff=rolloff)
            for alpha, rolloff, modulation in product(alphas, rolloffs, _MODULATIONS)
            if modulation == "qpsk" or rolloff <= _MOST_QAM_ROLLOFF
        )
        return DesignFamily(rival, name, tuple(designs))

    grid = base.subcarriers, base.slots
    return [
        pulse_shaped(NYQUIST, "sc", [1.0], _NYQUIST_ROLLOFFS),
        *(pulse_shaped(f"packed {name}", name, *_PACKED) for name in PRECODERS),
        pulse_shaped("paper", None, *_PAPER),
        *_ofdm_families(base),
        *(pulse_shaped(name, name, (1.0, *_PACKED[0]), _PACKED[1]) for name, _ in own),
    ]


def coded_for(design: BurstLink, efficiency_bit_per_s_hz: float) -> BurstLink | None:
    """The design with the code rate that gives this spectral efficiency, overhead counted.

    None if no code rate in range does.
    """
    payload_bits = round(efficiency_bit_per_s_hz * design.band_hz * design.frame_s)
    rate = Fraction(payload_bits + crc_length(CRC16), design.coded_bits).limit_denominator(9999)
    least = _LEAST_CODE_RATE if design.constellation.constant_modulus else _LEAST_QAM_CODE_RATE
    link = replace(design, code_rate=rate)
    try:
        return link if least <= rate <= _GREATEST_CODE_RATE and link.payload_bits else None
    except ValueError:  # too few bits for the code
        return None


def on_link(tuned: BurstLink, base: BurstLink) -> BurstLink:
    """Move a tuned design to `base`'s band and receiver.

    OFDM's cyclic prefix then just covers the longest path delay.
    """
    link = replace(tuned, spacing_hz=base.band_hz / tuned.subcarriers, echo_s=base.echo_s)
    link = replace(link, pilots=base.pilots, phase_noise=base.phase_noise)
    if link.model != OFDM:
        return link
    return replace(link, prefix_ratio=min(base.echo_s * link.spacing_hz, 1.0))


def _ofdm_families(base: BurstLink) -> Iterator[DesignFamily]:
    plain = replace(base, model=OFDM, prefix_ratio=0.0, detector="lmmse", decoder_feedback=0)
    for factor in dict.fromkeys(math.gcd(each, base.slots) for each in _OFDM_SUBCARRIER_FACTORS):
        subcarriers = base.subcarriers * factor
        spacing_hz = base.spacing_hz / factor
        wide = replace(
            plain, subcarriers=subcarriers, slots=base.slots // factor, spacing_hz=spacing_hz
        )
        designs = (
            replace(
                wide,
                modulation=name,
                guard_carriers=round(guard * subcarriers),
                window_ratio=window,
            )
            for guard, window, name in product(*_OFDM_SHAPES, _MODULATIONS)
            if 2 * round(guard * subcarriers) < subcarriers
            and (name == "qpsk" or guard <= _MOST_QAM_GUARD)
        )
        yield DesignFamily(OFDM, None, tuple(dict.fromkeys(designs)))
