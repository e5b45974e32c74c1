"""Waveform models: each turns a transmission into a reception."""

from collections.abc import Callable
from importlib import import_module

from phy.link import Link
from phy.models.transmission import Transmission
from phy.receivers.reception import Reception

Model = Callable[[Link, Transmission], Reception]
_MOST_DENSE_CUT_SYMBOLS = 1024


def _lazily(module: str, name: str) -> Model:
    """Models load the compiler, which merely checking a scenario should not wait for."""
    return lambda link, sent: getattr(import_module(f"phy.models.{module}"), name)(link, sent)


MODELS = {
    "separable": _lazily("separable.fast", "FastSeparableReception"),
    "literal": _lazily("banded.reception", "BandedReception"),
    "exact": _lazily("banded.reception", "BandedReception"),
}


def needs_dense(link: Link) -> bool:
    """Whether the link has no structure to exploit, or its detector wants whole matrices."""
    leaky_cut_pulse = link.pulse_span_symbols is not None and link.model != "separable"
    return link.csi_error > 0 or leaky_cut_pulse or not isinstance(link.detector, str)


def model_for(link: Link) -> Model:
    if not needs_dense(link):
        return MODELS[link.model]
    only_cut = not link.csi_error and isinstance(link.detector, str)
    if only_cut and link.symbols > _MOST_DENSE_CUT_SYMBOLS:
        return _lazily("cut", "CutReception")
    return _lazily("dense", "DenseReception")
