"""Several policies through one contact, on the same draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leo_pass import cautions
from leo_pass.availability import meets_target
from leo_pass.briefing import Briefing
from leo_pass.decisions import airtime_s, decide
from leo_pass.engines import ENGINES, Engine
from leo_pass.policies import Entrant
from leo_pass.progress import Advance
from leo_pass.state import Contact, LinkState
from leo_pass.tally import Tally
from phy.arrays import Flags, Floats, Integers
from phy.baselines import dvbs2_bit_per_symbol, shannon_bit_per_hz
from phy.intervals import share_interval

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class ContactLog:
    """`shared` columns have one entry for each epoch; `own` columns are [policy, epoch]."""

    shared: Columns
    own: Columns
    tally: Tally


def simulate_contact(
    contact: Contact,
    entrants: Sequence[Entrant],
    briefing: Briefing,
    engine_name: str,
    repeat: int = 1,
    advance: Advance = lambda epochs: None,
) -> ContactLog:
    """timeline → link state → decisions → frames → columns. The contact must hold an epoch."""
    calibrator = briefing.calibrator
    radio, work, scenario = calibrator.radio, calibrator.work, calibrator.radio.scenario
    state = LinkState(scenario, contact, repeat)
    residual_hz = float(np.abs(state.residuals_hz).max())
    cautions.of_budget(scenario, contact.site, state.geometry.elevation_deg, work)
    cautions.of_epochs(scenario, radio.links, state.geometry.elevation_deg, work)
    cautions.of_frames(scenario, radio.links, state.channels[0], residual_hz, work)
    engine = ENGINES[engine_name](state, calibrator)
    modes = np.array([decide(entrant, engine, briefing) for entrant in entrants])
    used = np.zeros(engine.frames.shape, bool)
    used[np.arange(len(state)), modes] = True
    epochs, picked = np.nonzero(used)
    engine.fill(epochs, picked, lambda share: advance(share * len(state)))
    cautions.of_capacity(_beyond_capacity(engine, epochs, picked), scenario, work)
    own = _own_columns(engine, modes)
    return ContactLog(_shared_columns(engine), own, _tally(engine, modes, own))


def _beyond_capacity(engine: Engine, epochs: Integers, modes: Integers) -> Flags:
    """Epochs are pooled by mode and by dB of SNR, so that a few lucky frames prove nothing."""
    radio, snr_db = engine.radio, engine.state.snr_db[epochs]
    bearable = radio.bandwidth_hz * shannon_bit_per_hz(snr_db) / radio.rate_bps[modes]
    frames, lost = engine.frames[epochs, modes], engine.frame_errors[epochs, modes]
    pool = np.where(bearable < 1, modes + 1j * np.floor(snr_db), -1)
    beyond = []
    for rows in (pool == each for each in np.unique(pool[1 - lost / frames > bearable])):
        most_lost = share_interval(lost[rows].sum(), frames[rows].sum())[1]
        beyond.append(1 - most_lost > bearable[rows].max())
    return np.array(beyond, bool)


def _thresholds_db(engine: Engine, modes: Integers) -> Floats:
    """Γ of each chosen mode, on its epoch's own channel."""
    channels, case = engine.state.table_channels
    table_db = np.zeros((len(channels), len(engine.radio.modes)))
    for k, channel in enumerate(channels):
        used = np.unique(modes[:, case == k]).tolist()
        table_db[k, used] = [each.snr_db for each in engine.calibrator.thresholds_on(channel, used)]
    return np.asarray(table_db[case, modes])


def _shared_columns(engine: Engine) -> Columns:
    state, seen = engine.state, engine.state.geometry
    carrier_hz, bandwidth_hz = state.scenario.link.carrier_ghz * 1e9, engine.radio.bandwidth_hz
    return {
        "epoch": np.arange(len(state)),
        "time_utc": np.round(state.time_s * 1e6).astype("datetime64[us]"),
        "t_s": state.t_s,
        "duration_s": state.duration_s,
        "elevation_deg": seen.elevation_deg,
        "azimuth_deg": seen.azimuth_deg,
        "range_km": seen.range_km,
        "range_rate_km_s": seen.range_rate_km_s,
        "delay_ms": seen.delay_ms,
        "doppler_hz": seen.doppler_hz(carrier_hz),
        "doppler_rate_hz_s": seen.doppler_rate_hz_s(carrier_hz),
        "residual_doppler_hz": state.residuals_hz.mean(axis=1),
        "blocked": ~state.los,
        "path_loss_db": state.path_loss_db,
        "shadowing_db": state.shadowing_db,
        "snr_db": state.snr_db,
        "snr_estimate_db": state.snr_estimate_db,
        "shannon_bps": bandwidth_hz * shannon_bit_per_hz(state.snr_db),
        "dvbs2_tabulated_bps": bandwidth_hz * dvbs2_bit_per_symbol(state.snr_db),
    }


def _own_columns(engine: Engine, modes: Integers) -> Columns:
    state, radio, at = engine.state, engine.radio, (np.arange(len(engine.state)), modes)
    threshold_db = _thresholds_db(engine, modes)
    frames, bits = engine.frames[at], engine.frames[at] * radio.payload_bits[modes]
    fer = engine.frame_errors[at] / frames
    on_air_s = np.array([airtime_s(state, row) for row in modes])
    throughput_bps = radio.rate_bps[modes] * (1 - fer) * (on_air_s / state.duration_s)
    normalized = throughput_bps / radio.nyquist_bps
    return {
        "mode": np.array(radio.names, object)[modes],
        "alpha": radio.alpha[modes],
        "outage": state.snr_estimate_db < threshold_db,
        "violation": state.snr_db < threshold_db,
        "threshold_db": threshold_db,
        "available": meets_target(state, engine.calibrator, modes) & (on_air_s > 0),
        "airtime_s": on_air_s,
        "frames": frames,
        "frame_errors": engine.frame_errors[at],
        "bits": bits,
        "bit_errors": engine.bit_errors[at],
        "ber": engine.bit_errors[at] / bits,
        "fer": fer,
        "throughput_bps": throughput_bps,
        "normalized_throughput": normalized,
        "normalized_energy_efficiency": normalized / radio.relative_power[modes],
    }


def _tally(engine: Engine, modes: Integers, own: Columns) -> Tally:
    radio, duration_s = engine.radio, engine.state.duration_s
    at, policies = (np.arange(len(duration_s)), modes), len(modes)
    offered_bits, frames = radio.rate_bps[modes] * own["airtime_s"], own["frames"]
    weight = offered_bits / own["bits"]  # the frames really sent, for each that was simulated
    errors, squares = own["bit_errors"].astype(np.float64), engine.bit_error_squares[at]
    spread = np.maximum(squares - errors**2 / frames, 0.0) * frames / np.maximum(frames - 1, 1)
    covariance, apart_s = np.zeros((2, policies, policies))
    for p, q in zip(*np.triu_indices(policies), strict=True):
        paired = offered_bits[p] * offered_bits[q] * engine.covariance(modes[p], modes[q])
        covariance[p, q] = covariance[q, p] = paired.sum()
        apart_s[p, q] = apart_s[q, p] = duration_s[modes[p] != modes[q]].sum()

    def summed(values: NDArray[Any]) -> Floats:
        return np.asarray(np.zeros(policies) + values.sum(axis=-1, dtype=np.float64))

    def by_mode(values: Floats) -> Floats:
        rows = zip(modes, np.broadcast_to(values, modes.shape), strict=True)
        return np.array([np.bincount(row, weights, len(radio.modes)) for row, weights in rows])

    return Tally(
        duration_s=summed(duration_s),
        outage_s=summed(own["outage"] * duration_s),
        violation_s=summed(own["violation"] * duration_s),
        available_s=summed(own["available"] * own["airtime_s"]),
        mode_s=by_mode(duration_s),
        switches=np.count_nonzero(np.diff(modes, axis=1), axis=1).astype(np.float64),
        energy_s=summed(radio.relative_power[modes] * duration_s),
        frames=summed(frames),
        frame_errors=summed(own["frame_errors"]),
        sent_frames=summed(weight * frames),
        lost_frames=summed(weight * own["frame_errors"]),
        wrong_bits=summed(weight * errors),
        wrong_bit_squares=summed(weight**2 * squares),
        wrong_bit_variance=summed(weight**2 * np.where(frames > 1, spread, squares)),
        offered_bits=summed(offered_bits),
        frame_weight_squares=summed(offered_bits**2 / frames),
        delivered_bits=summed(offered_bits * (1 - own["fer"])),
        covariance=covariance,
        apart_s=apart_s,
        table_gain_bits=by_mode(offered_bits * engine.fer_doubt[0][at]),
        table_loss_bits=by_mode(offered_bits * engine.fer_doubt[1][at]),
        table_fewer_wrong_bits=summed(offered_bits * engine.ber_doubt[0][at]),
        table_more_wrong_bits=summed(offered_bits * engine.ber_doubt[1][at]),
    )
