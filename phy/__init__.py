"""The physical layer, in the order of the signal.

    coding → modulation → waveforms → channel → receivers

`models` holds the paper's three matrices from symbols to samples, and `frames` joins it all. The
names below need no scenario. They load on first use, since some of them start the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phy.channel.fading import Channel, Paths
    from phy.link import Link
    from phy.receivers.reception import Soft
    from phy.steps import Received, decode, detect, draw_paths, modulate, profile, receive

__all__ = [
    "Channel",
    "Link",
    "Paths",
    "Received",
    "Soft",
    "decode",
    "detect",
    "draw_paths",
    "modulate",
    "profile",
    "receive",
]

if not TYPE_CHECKING:  # so that type checkers still catch a mistyped name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'phy' has no attribute {name!r}")
        return getattr(import_module("phy.steps"), name)

    def __dir__() -> list[str]:
        return __all__
