"""The link budget, line by line. Its losses are the very ones that an epoch adds up."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from leo_pass.pipeline.error_model import ErrorModel
from leo_pass.pipeline.setup import GroundStation, Setup
from leo_pass.pipeline.state.contact import Contact
from leo_pass.tables.columns.budget import BUDGET
from orbits import timeline
from orbits.circular import height_km, slant_range_km
from phy.arrays import Floats
from phy.channel.fading import Channel
from phy.channel.losses import LOSSES, median_loss_db
from phy.channel.propagation import REFERENCE_ELEVATION_DEG


def budget_table(
    setup: Setup,
    station: GroundStation,
    elevation_deg: Floats,
    altitude_km: float,
    thresholds_db: Callable[[Channel], Sequence[float]],
) -> pd.DataFrame:
    """One row for each elevation and mode, with no shadowing and in the usual state."""
    link, radio, propagation = setup.budget, setup.radio, setup.propagation
    transceivers = link.transceivers
    range_km = slant_range_km(elevation_deg, altitude_km)
    los = np.full(len(elevation_deg), propagation.default_los)
    slant = setup.slant(station.site, elevation_deg, range_km, los)
    snr_db = (link.lossless_snr_db - median_loss_db(link, slant))[:, None]
    channels, case = propagation.channels(elevation_deg, los, for_tables=True)
    over_db = margin_db(snr_db, np.array([thresholds_db(each) for each in channels])[case])
    power_dbw, temperature_k = (
        np.nan if x is None else x
        for x in (transceivers.tx_power_dbw, transceivers.system_temperature_k)
    )
    columns: dict[str, Any] = {
        "elevation_deg": elevation_deg[:, None],
        "mode": np.array(radio.names, object),
        "range_km": range_km[:, None],
        "direction": link.direction,
        "tx_power_dbw": power_dbw,
        "tx_gain_dbi": transceivers.eirp_dbw - power_dbw,
        "eirp_dbw": transceivers.eirp_dbw,
        **{
            f"{k}_loss_db": np.reshape(loss.value_db(link, slant), (-1, 1))
            for k, loss in LOSSES.items()
        },
        "rx_gain_dbi": round(
            transceivers.g_over_t_db_per_k + 10 * float(np.log10(temperature_k)), 9
        )
        + 0.0,
        "system_temperature_k": temperature_k,
        "g_over_t_db_per_k": transceivers.g_over_t_db_per_k,
        "cn0_dbhz": snr_db + transceivers.bandwidth_dbhz,
        "bandwidth_hz": transceivers.bandwidth_hz,
        "snr_db": snr_db,
        "raw_rate_bps": radio.rate_bps,
        "mode_gain_db": (
            radio.bit_energy_db - 10 * np.log10(transceivers.bandwidth_hz / radio.rate_bps)
        ).round(9)
        + 0.0,
        "ebn0_db": snr_db + radio.bit_energy_db,
        "required_ebn0_db": snr_db + radio.bit_energy_db - over_db,
        "link_margin_db": over_db,
    }
    rows = {name: np.broadcast_to(columns[name], over_db.shape).ravel() for name in BUDGET.columns}
    return pd.DataFrame(setup.varied | rows)


def run_budget(error_model: ErrorModel, station: GroundStation, altitude_km: float) -> pd.DataFrame:
    """The budget for a report. It has margins only where they need no further calibration."""
    setup = error_model.setup
    known_db = [each.snr_db for each in error_model.reference_thresholds]
    elevation_deg = np.unique([station.min_elevation_deg, REFERENCE_ELEVATION_DEG, 60, 90])

    def thresholds_db(channel: Channel) -> list[float]:
        return known_db if channel == setup.calibration.channel else [np.nan] * len(known_db)

    return budget_table(setup, station, elevation_deg, altitude_km, thresholds_db)


def altitude_km(setup: Setup, contact: Contact) -> float:
    """The height over a sphere that gives the contact's range at its peak."""
    if setup.orbit.tle is None:
        return setup.orbit.altitude_km
    seen = timeline(contact.elements, contact.site, np.linspace(contact.start_s, contact.end_s, 65))
    peak = seen.elevation_deg.argmax()
    return height_km(seen.elevation_deg[peak], seen.range_km[peak])


def margin_db(snr_db: Floats, threshold_db: Floats) -> Floats:
    return np.where(np.isfinite(threshold_db), snr_db - threshold_db, np.nan)
