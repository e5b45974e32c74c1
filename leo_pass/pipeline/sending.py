"""Sharing frames among workers, and naming the one on which a user's detector fails."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from leo_pass.errors import DetectorError
from leo_pass.execution.own_code import describe
from phy.arrays import Keys
from phy.frames import dense_frames, is_fused
from phy.link import Link
from phy.models import needs_dense
from phy.receivers.own import DetectorFaultError


def task_frames(link: Link) -> int:
    """Frames in one task: enough to hide its overhead, few enough for Ctrl-C to act soon."""
    if needs_dense(link):
        return 4 * dense_frames(link)
    return 16 * max(1, (1 << 17 if is_fused(link) else 1 << 13) // link.symbols)


def task_size(link: Link, frames: int, workers: int, snrs: int = 1) -> int:
    """How many of `frames` go into each task, so that every worker has one."""
    most = task_frames(link)
    share = min(most // snrs, -(-frames // workers))
    return min(most, max(16 * -(-share // 16), 32))


@contextmanager
def naming_faults(link: Link, keys: Keys, frame: Callable[[int], str]) -> Iterator[None]:
    """`frame` puts a place in `keys` into words."""
    try:
        yield
    except DetectorFaultError as error:
        cause = f" {describe(error.__cause__)}" if error.__cause__ else ""
        where = frame(int(np.flatnonzero(keys == np.uint64(error.key))[0]))
        name = getattr(link.detector, "name", link.detector)
        raise DetectorError(
            f"Detector {name!r} failed on {where} ({link.modulation}, "
            f"α = {link.alpha:g}, Es/N0 = {error.snr_db:.1f} dB): it {error.fault}{cause}."
        ) from error.__cause__
