"""What each mode of the sampled model looks like: its spectrum and constellation, and its taps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from leo_pass.pipeline.links.bursts.radio import BurstRadio
from leo_pass.pipeline.setup import Setup
from phy.arrays import Floats
from phy.bursts.link import BurstLink
from phy.bursts.transmitter import amplified, amplifier_bench_of
from phy.channel.fading import PROFILES, Channel
from phy.channel.paths import draw_burst_paths
from phy.draws import child, root_key
from phy.link import Frames
from phy.waveforms.taps import BurstPaths, cycles_to_phasors

_ESTIMATED_DB, _LOOKS, _TONES = 10.0, 96, np.linspace(-0.4, 0.4, 17)
_SNR_DB, _SYMBOLS, _FLOOR_DB = 30.0, 512, -100.0


def emission_tables(setup: Setup, radio: BurstRadio) -> dict[str, pd.DataFrame]:
    """The `spectra` and `constellations` tables."""

    def table(columns: Callable[[BurstLink], dict[str, Floats]]) -> pd.DataFrame:
        modes = zip(radio.names, radio.burst_links, strict=True)
        rows = (setup.varied | {"mode": mode} | columns(link) for mode, link in modes)
        return pd.concat(map(pd.DataFrame, rows), ignore_index=True)

    return {"spectra": table(_spectra), "constellations": table(_constellation)}


def estimate_table(setup: Setup, radio: BurstRadio) -> pd.DataFrame:
    """The `estimates` table."""
    return pd.DataFrame(setup.varied | _estimates(radio.burst_links[0], setup.calibration.channel))


def _spectra(link: BurstLink) -> dict[str, Floats]:
    bench = amplifier_bench_of(link)
    (frequency_hz, before), (_, after) = map(
        bench.density, (bench.before, amplified(link, bench.before))
    )
    before_db, after_db = 10 * np.log10(np.maximum([before, after], 10 ** (_FLOOR_DB / 10)))
    return {"frequency_hz": frequency_hz, "before_db": before_db, "after_db": after_db}


def _constellation(link: BurstLink) -> dict[str, Floats]:
    """Linear estimates from the middle of a burst: a detector that decides would hide the rest."""
    from phy.bursts.detection import detect
    from phy.bursts.known_chain import send_burst  # the other models need not wait for it to load

    frames = 2 + -(-_SYMBOLS // link.symbols)
    link = replace(link, detector="lmmse", burst_frames=frames, pilots=False)
    clear = BurstPaths(np.ones(1, np.complex128), np.zeros(1), np.zeros(1))
    stages = send_burst(link, PROFILES["awgn"].channel, root_key("signals")[None], clear, _SNR_DB)
    sent, found = (
        each[1:].ravel()[:_SYMBOLS]
        for each in (link.symbols_of(stages.bits), detect(link, stages.received).estimate)
    )
    return {
        "sent_in_phase": sent.real,
        "sent_quadrature": sent.imag,
        "in_phase": found.real,
        "quadrature": found.imag,
    }


def _estimates(link: BurstLink, channel: Channel) -> dict[str, Floats]:
    """The true and the estimated channel of the first burst that the receiver finds."""
    from phy.bursts.pilot_chain import probe_samples, send_piloted_burst

    link = replace(link, detector="lmmse")
    bursts = Frames(child(root_key("signals"), np.arange(16)), np.zeros(16), np.zeros(16))
    for key, paths in zip(bursts.keys, draw_burst_paths(channel, bursts), strict=True):
        (stages,) = send_piloted_burst(link, key[None], paths, np.array([_ESTIMATED_DB]))
        if stages.burst:
            break
    at, tones_hz = probe_samples(link, stages.propagated, _LOOKS), _TONES * link.band_hz
    time_s = (at - stages.propagated.lead) / stages.propagated.rate_hz
    steady = cycles_to_phasors(-np.outer(time_s, tones_hz + paths.common_cfo_hz))
    true = (stages.propagated.response(at, tones_hz) * steady).ravel()
    found = (
        (stages.burst.response(at, tones_hz) * steady).ravel() if stages.burst else np.nan * true
    )
    return {
        "time_ms": np.repeat(1e3 * (time_s - 1.5 * time_s[0] + 0.5 * time_s[1]), len(tones_hz)),
        "frequency_hz": np.tile(tones_hz, _LOOKS),
        "true_gain_db": 20 * np.log10(abs(true)),
        "true_phase_deg": np.degrees(np.angle(true)),
        "gain_db": 20 * np.log10(abs(found)),
        "phase_deg": np.degrees(np.angle(found)),
    }
