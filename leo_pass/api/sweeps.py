"""The link with no orbit: `sweep`, `papr` and `channel_indices`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from controller import Policy
from leo_pass.api.sweep_settings import with_settings
from leo_pass.errors import InputError, input_errors
from leo_pass.execution.cluster import open_executor
from leo_pass.execution.executor import Executor
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.configuration import Configuration, Detector, OwnParts, configure
from leo_pass.pipeline.configuration.policies import Chosen, listed
from leo_pass.pipeline.links.simulated.radio import simulated_radio
from leo_pass.studies.sweep.indices import indices_table
from leo_pass.studies.sweep.papr import papr_table
from leo_pass.studies.sweep.running import run_sweep
from scenarios import Scenario
from scenarios.loading import Source, load_scenario


def sweep(
    scenario: Source = "paper",
    snr_db: ArrayLike | None = None,
    *,
    tx_power_dbm: ArrayLike | None = None,
    elevation_deg: ArrayLike | None = None,
    modes: Iterable[float | str] | float | None = None,
    policies: Iterable[str | Policy] | None = None,
    frames: int | None = None,
    stop_errors: int | None = None,
    stop_width: float | None = None,
    analytic: bool | None = None,
    papr: bool | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    detector: Detector | None = None,
    waveform: object = None,
    estimator: Detector | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Error rates and throughput, with 95% intervals: one row for each mode or policy, and point.

    Give the points of one of `snr_db`, `tx_power_dbm` and `elevation_deg`. With `tx_power_dbm`,
    one `elevation_deg` says where. Other arguments set the scenario's keys in [sweep], and
    `run.vary`. Your own parts are as in `compare`, and `scheduler` is a Dask
    scheduler's address. Raises InputError for bad input.
    """
    keys = axis_keys(snr_db, tx_power_dbm, elevation_deg) | {
        "sweep.frames": frames,
        "sweep.stop_errors": stop_errors,
        "sweep.stop_width": stop_width,
        "sweep.analytic": analytic,
        "sweep.papr": papr,
        "run.vary": vary,
    }
    given = listed(policies)
    loaded = load_scenario(scenario, {k: v for k, v in keys.items() if v is not None})
    executor = open_executor(workers, scheduler, progress)
    return swept(
        "sweep",
        with_curves(loaded, modes, given),
        given,
        OwnParts(detector, waveform, estimator),
        executor,
    )[0]


def papr(
    scenario: Source = "paper",
    *,
    modes: Iterable[float | str] | float | None = None,
    policies: Iterable[str | Policy] | None = None,
    frames: int | None = None,
    waveform: object = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Each mode's conditional CCDF, and each policy's mixture of them, in steps of 0.1 dB.

    A policy weighs the modes by how often it chooses them over `sweep.points`.
    """
    given = listed(policies)
    loaded = load_scenario(scenario, {} if frames is None else {"sweep.frames": frames})
    own, executor = OwnParts(waveform=waveform), Executor(workers, progress)
    return swept("papr", with_curves(loaded, modes, given), given, own, executor)[0]


def channel_indices(
    scenario: Source = "paper", doppler_hz: ArrayLike | None = None
) -> pd.DataFrame:
    """One row for each mode and tap. `doppler_hz` is one shift, or one for each tap.

    It defaults to `doppler.offset_hz`. Simulations use the true delays and shifts, not these.
    """
    (setup,) = configure(
        "channel_indices", load_scenario(scenario), Messages(progress=False)
    ).setups
    channel = setup.propagation.reference_channel(for_tables=False)
    return indices_table(simulated_radio(setup), channel, doppler_hz)


@input_errors()
def swept(
    command: str,
    scenario: Scenario,
    policies: Sequence[Chosen] | None,
    own: OwnParts,
    executor: Executor,
) -> tuple[pd.DataFrame, Configuration]:
    with executor:
        configured = configure(command, scenario, executor, policies, own)
        table = (run_sweep if command == "sweep" else papr_table)(configured.setups, executor)
    return with_settings(table, command, configured), configured


def axis_keys(snr_db: object, tx_power_dbm: object, elevation_deg: object) -> dict[str, Any]:
    """The scenario's keys for whichever of these is given."""
    axes = {"snr_db": snr_db, "tx_power_dbm": tx_power_dbm, "elevation_deg": elevation_deg}
    given = [name for name, values in axes.items() if values is not None]
    if given == ["tx_power_dbm", "elevation_deg"]:
        where = np.ravel(np.array(elevation_deg, object))
        if len(where) == 1:
            return axis_keys(None, tx_power_dbm, None) | {"sweep.elevation_deg": where[0]}
    if len(given) > 1:
        raise InputError(f"A sweep has one axis, but {' and '.join(given)} are given. Choose one.")
    return {"sweep.axis": given[0], "sweep.points": axes[given[0]]} if given else {}


def with_curves(scenario: Scenario, modes: object, policies: Sequence[Chosen] | None) -> Scenario:
    """Naming modes or policies replaces both of the scenario's lists."""
    if modes is None and policies is None:
        return scenario
    spelled = [each for each in policies or () if isinstance(each, str)]
    return load_scenario(
        scenario, {"sweep.modes": () if modes is None else modes, "sweep.policies": spelled}
    )
