"""How a link's errors come together, which decides what an interval must allow for.

Under fading, or where the receiver must find the signal, a lone frame or a whole burst can be
lost at any SNR. On a steady channel that the receiver knows, only noise makes errors. Frames then
fail one at a time, and each with few wrong bits.
"""

from collections.abc import Iterable
from typing import NamedTuple

from phy.channel.fading import Channel
from phy.link import Link

_STEADY_K_FACTOR = 1e4  # 40 dB: the level moves by 0.06 dB RMS
# Wrong bits in one event, each over the most that was measured at low error rates.
_LINEAR_BITS, _NONLINEAR_BITS, _CODED_SHARE = 4.0, 12.0, 1 / 16


class NoiseErrors(NamedTuple):
    """One sample of a link whose errors come only from noise. A sample is a frame or a burst."""

    frames: int
    bits: int
    event_bits: float | None  # the wrong bits to allow for in an unseen event; None if unknown


def is_steady(channel: Channel) -> bool:
    """Whether every draw of it has the same gain."""
    single_path = len(channel.powers) == 1 and not channel.max_doppler_hz
    return single_path and (not channel.fades or channel.k_factors[0] >= _STEADY_K_FACTOR)


def noise_errors(links: Iterable[Link], channels: Iterable[Channel]) -> NoiseErrors | None:
    """Describe the error events of a mixture of these links on these channels.

    Returns None if a whole sample can be lost at once.
    """
    links = list(links)
    estimates_channel = any(link.csi_error or getattr(link, "pilots", False) for link in links)
    if estimates_channel or not all(map(is_steady, channels)):
        return None
    frames, bits = links[0].sample_frames, min(link.payload_bits for link in links)
    shares = [_event_share(link) for link in links]
    event_bits = None if None in shares else bits * max(filter(None, shares))
    return NoiseErrors(frames, frames * bits, event_bits)


def _event_share(link: Link) -> float | None:
    """The share of a frame's payload that one error event may corrupt.

    It is None for zero forcing and for a user's detector, which may fail in any way.
    """
    if not isinstance(link.detector, str) or link.detector == "zf":
        return None
    if link.code_rate is not None:
        wrong_bits = _CODED_SHARE * link.coded_bits
    else:
        wrong_bits = _LINEAR_BITS if link.detector == "lmmse" else _NONLINEAR_BITS
    return min(wrong_bits / link.payload_bits, 0.5)
