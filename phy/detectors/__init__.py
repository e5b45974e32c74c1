"""Detectors: each turns a reception into estimates of its symbols."""

from collections.abc import Callable

from phy.detectors.ep import ep
from phy.detectors.lmmse import lmmse
from phy.detectors.zf import zf
from phy.modulation import Modulation
from phy.reception import Reception, Soft

# The flag asks for soft output. Without it, only the hard decisions need be right.
Detector = Callable[[Reception, Modulation, bool], Soft]

DETECTORS: dict[str, Detector] = {"lmmse": lmmse, "ep": ep, "zf": zf}
