"""Waveform models: each turns a transmission into a reception.

The models are forms of the FTN-OTFS link in Zhang, Ng, Xu, Liu, Lam, Wang and Nallanathan,
"Cognitive Link-Flexible FTN-OTFS Design for High-Mobility LEO Satellite Communications", which this
package calls "the paper". `matrices` gives their equations.
"""

from collections.abc import Callable
from importlib import import_module

from phy.link import Link
from phy.models.transmission import Transmission
from phy.receivers.reception import Reception

Model = Callable[[Link, Transmission], Reception]
_MAX_DENSE_TRUNCATED_SYMBOLS = 1024


def _lazily(module: str, name: str) -> Model:
    """A model that is imported on first use, so checking a scenario does not load the compiler."""
    return lambda link, sent: getattr(import_module(f"phy.models.{module}"), name)(link, sent)


MODELS = {
    "separable": _lazily("separable.fast", "FastSeparableReception"),
    "literal": _lazily("banded.reception", "BandedReception"),
    "exact": _lazily("banded.reception", "BandedReception"),
}


def needs_dense(link: Link) -> bool:
    """Whether the link has no structure to exploit, or its detector wants whole matrices."""
    return _needs_whole_matrices(link) or _truncated_pulse_leaks(link)


def model_for(link: Link) -> Model:
    """Choose the fastest form of the link's model that can serve it."""
    if not needs_dense(link):
        return MODELS[link.model]
    if not _needs_whole_matrices(link) and link.symbols > _MAX_DENSE_TRUNCATED_SYMBOLS:
        return _lazily("truncated_pulse", "TruncatedPulseReception")
    return _lazily("dense", "DenseReception")


def _needs_whole_matrices(link: Link) -> bool:
    """Whether the link has channel-estimation error or a user's own detector."""
    return link.csi_error > 0 or not isinstance(link.detector, str)


def _truncated_pulse_leaks(link: Link) -> bool:
    """Whether a truncated pulse couples every subcarrier to every other."""
    return link.pulse_span_symbols is not None and link.model != "separable"
