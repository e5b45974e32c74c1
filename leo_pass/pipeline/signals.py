"""What each mode of the sampled model looks like: its spectrum, and its constellation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from leo_pass.pipeline.setup import Setup
from phy.arrays import Floats
from phy.bursts.link import BurstLink
from phy.bursts.transmitter import amplified, bench_of
from phy.channel.fading import PROFILES
from phy.channel.paths import BurstPaths
from phy.draws import root_key

_SNR_DB, _SYMBOLS, _FLOOR_DB = 30.0, 512, -100.0


def signal_tables(setups: Sequence[Setup]) -> dict[str, pd.DataFrame]:
    """The `spectra` and `constellations` tables, if any setup has them."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for setup in setups:
        for mode, link in zip(setup.radio.names, setup.radio.links, strict=True):
            if isinstance(link, BurstLink):
                for name, columns in (("spectra", _spectra), ("constellations", _constellation)):
                    rows = pd.DataFrame(setup.varied | {"mode": mode} | columns(link))
                    parts.setdefault(name, []).append(rows)
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}


def _spectra(link: BurstLink) -> dict[str, Floats]:
    bench = bench_of(link)
    (frequency_hz, before), (_, after) = map(
        bench.density, (bench.before, amplified(link, bench.before))
    )
    before_db, after_db = 10 * np.log10(np.maximum([before, after], 10 ** (_FLOOR_DB / 10)))
    return {"frequency_hz": frequency_hz, "before_db": before_db, "after_db": after_db}


def _constellation(link: BurstLink) -> dict[str, Floats]:
    """Linear estimates from the middle of a burst: a detector that decides would hide the rest."""
    from phy.bursts.chain import send_burst  # the other models need not wait for it to load
    from phy.bursts.receiver import detect

    frames = 2 + -(-_SYMBOLS // link.symbols)
    link = replace(link, detector="lmmse", burst_frames=frames)
    clear = BurstPaths(np.ones(1, np.complex128), np.zeros(1), np.zeros(1))
    trip = send_burst(link, PROFILES["awgn"].channel, root_key("signals")[None], clear, _SNR_DB)
    sent, found = (
        each[1:].ravel()[:_SYMBOLS]
        for each in (link.symbols_of(trip.bits), detect(link, trip.received).estimate)
    )
    return {
        "sent_in_phase": sent.real,
        "sent_quadrature": sent.imag,
        "in_phase": found.real,
        "quadrature": found.imag,
    }
