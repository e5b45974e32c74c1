"""Waveform models: each turns a transmission into a reception."""

from collections.abc import Callable

from phy.link import Link
from phy.models.banded import BandedReception
from phy.models.separable_fast import FastSeparableReception
from phy.reception import Reception, Transmission

Model = Callable[[Link, Transmission], Reception]

MODELS: dict[str, Model] = {
    "separable": FastSeparableReception,
    "literal": BandedReception,
    "exact": BandedReception,
}


def needs_dense(link: Link) -> bool:
    """Whether the link has no structure to exploit."""
    leaky_cut_pulse = link.pulse_span_symbols is not None and link.model != "separable"
    return link.csi_error > 0 or leaky_cut_pulse
