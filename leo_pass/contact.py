"""Several policies through one contact, on the same draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leo_pass.calibration.calibrator import Calibrator
from leo_pass.decisions import airtime_s, decide
from leo_pass.engines import ENGINES, Engine
from leo_pass.policies import Entrant
from leo_pass.progress import Advance
from leo_pass.propagation import warn_of_budget_limits, warn_of_model_limits
from leo_pass.state import Contact, LinkState
from leo_pass.tally import Tally
from phy.arrays import Floats, Integers
from phy.baselines import dvbs2_bit_per_symbol, shannon_bit_per_hz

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
    calibrator: Calibrator,
    engine_name: str,
    repeat: int = 1,
    advance: Advance = lambda epochs: None,
) -> ContactLog:
    """timeline → link state → decisions → frames → columns. The contact must hold an epoch."""
    radio, work = calibrator.radio, calibrator.work
    state = LinkState(radio.scenario, contact, repeat)
    warn_of_budget_limits(radio.scenario, work)
    warn_of_model_limits(radio.scenario, radio.links, float(np.abs(state.residuals_hz).max()), work)
    engine = ENGINES[engine_name](state, calibrator)
    modes = np.array([decide(entrant, engine) for entrant in entrants])
    used = np.zeros(engine.frames.shape, bool)
    used[np.arange(len(state)), modes] = True
    epochs, picked = np.nonzero(used)
    engine.fill(epochs, picked, lambda share: advance(share * len(state)))
    own = _own_columns(engine, modes)
    return ContactLog(_shared_columns(engine), own, _tally(engine, modes, own))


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
    threshold_db = np.array([each.snr_db for each in engine.calibrator.thresholds])[modes]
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
        mode_s=by_mode(duration_s),
        switches=np.count_nonzero(np.diff(modes, axis=1), axis=1).astype(np.float64),
        energy_s=summed(radio.relative_power[modes] * duration_s),
        frames=summed(frames),
        frame_errors=summed(own["frame_errors"]),
        bits=summed(own["bits"]),
        bit_errors=summed(errors),
        bit_error_squares=summed(squares),
        bit_error_variance=summed(np.where(frames > 1, spread, squares)),
        offered_bits=summed(offered_bits),
        frame_weight_squares=summed(offered_bits**2 / frames),
        delivered_bits=summed(offered_bits * (1 - own["fer"])),
        covariance=covariance,
        apart_s=apart_s,
        table_shift_bits=by_mode(offered_bits * engine.fer_se[at]),
        table_shift_errors=summed(own["bits"] * engine.ber_se[at]),
    )
