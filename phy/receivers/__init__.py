"""Synchronisation, channel estimation, equalisation and detection.

A detector turns a reception into estimates. A new one is a file in `detectors`, and an entry below.
"""

from collections.abc import Callable

from phy.modulation.labels import Modulation
from phy.receivers.detectors.ep import ep
from phy.receivers.detectors.lmmse import lmmse
from phy.receivers.detectors.zf import zf
from phy.receivers.reception import Reception, Soft

# The flag asks for soft output. Without it, only the hard decisions need be right.
Detector = Callable[[Reception, Modulation, bool], Soft]

DETECTORS: dict[str, Detector] = {"lmmse": lmmse, "ep": ep, "zf": zf}
TRELLIS = "trellis"  # for bursts only, so `phy.bursts.detection` calls it
