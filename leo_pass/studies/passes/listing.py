"""The list of passes, as a table."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from leo_pass.execution.messages import Messages
from leo_pass.pipeline import passes as pass_search
from leo_pass.pipeline.setup import GroundStation, OrbitSettings
from orbits import DamagedSet, Pass, Skipped


def list_passes(
    orbit: OrbitSettings,
    station: GroundStation,
    elements: pass_search.ChosenSatellites,
    messages: Messages,
) -> pd.DataFrame:
    found = pass_search.search(orbit, station, elements, messages)
    pass_search.warn_of_age(found.passes, messages)
    if not found.passes:
        messages.warn("no pass", pass_search.why_no_pass(orbit, station, found))
    return _table(found.passes)


def list_skipped(
    orbit: OrbitSettings,
    station: GroundStation,
    elements: pass_search.ChosenSatellites,
    messages: Messages,
) -> pd.DataFrame:
    """The file's damaged sets, then the satellites that cannot be followed through the window."""
    rows: list[DamagedSet | Skipped] = [
        *elements.damaged,
        *pass_search.search(orbit, station, elements, messages).skipped,
    ]
    return pd.DataFrame(
        {
            "satellite": pd.Series([each.name for each in rows], dtype=str),
            "norad_id": pd.Series([each.norad_id for each in rows], dtype="Int64"),
            "reason": pd.Series([each.reason for each in rows], dtype=str),
        }
    )


def utc(time_s: ArrayLike) -> pd.DatetimeIndex:
    """POSIX seconds as timestamps, to the millisecond that pass times are good for."""
    milliseconds = np.round(np.asarray(time_s, np.float64) * 1e3).astype("datetime64[ms]")
    return pd.DatetimeIndex(milliseconds.astype("datetime64[us]"), tz="UTC")


def _table(passes: Sequence[Pass]) -> pd.DataFrame:
    def column(name: str, kind: type = float) -> np.ndarray:
        return np.fromiter(map(attrgetter(name), passes), kind, len(passes))

    times_s = {event: column(f"{event}_s") for event in ("rise", "peak", "set")}
    return pd.DataFrame(
        {
            "pass_id": np.arange(1, len(passes) + 1),
            "satellite": pd.Series([each.elements.name for each in passes], dtype=str),
            "norad_id": column("elements.norad_id", np.int64),
            **{f"{event}_utc": utc(time_s) for event, time_s in times_s.items()},
            "duration_s": np.round(times_s["set"] - times_s["rise"], 3),
            "max_elevation_deg": column("max_elevation_deg"),
            "clipped": column("clipped", bool),
            "element_age_days": column("element_age_days"),
        }
    )
