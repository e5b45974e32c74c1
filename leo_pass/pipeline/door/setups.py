"""From a scenario's keys to the pipeline's dataclasses."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from numbers import Real
from typing import Any

from leo_pass.pipeline.door.links import (
    correction_of,
    drive_of,
    radio_of,
    surroundings_of,
    taken,
    target_of,
)
from leo_pass.pipeline.door.listed import listed_thresholds
from leo_pass.pipeline.door.policies import fixed_modes
from leo_pass.pipeline.setup import (
    Aim,
    Control,
    Entrant,
    Handover,
    Orbit,
    Pace,
    Setup,
    Station,
    Sweep,
)
from orbits import HorizonMask, Site
from phy.channel.losses import Budget, Weather
from phy.receivers.own import OwnDetector
from phy.receivers.own_estimator import OwnEstimator
from phy.waveforms.precoders import Precoder
from scenarios import Scenario
from scenarios.budgets import ends_of
from scenarios.writing import toml_value

Row = dict[str, Any]


def setup_of(
    command: str,
    scenario: Scenario,
    varied: Row,
    entrants: Sequence[Entrant] = (),
    detector: OwnDetector | None = None,
    waveforms: Mapping[str, Precoder] | None = None,
    estimator: OwnEstimator | None = None,
) -> Setup:
    surroundings, station = surroundings_of(scenario), _station(scenario)
    engine = scenario.run.engine or ("table" if command == "campaign" else "frames")
    listed = listed_thresholds(scenario, unset=command == "calibrate")
    frames, correction = scenario.controller.calibration_frames, correction_of(scenario)
    return Setup(
        varied=varied,
        seed=scenario.seed,
        orbit=taken(Orbit, scenario.orbit, scenario.doppler),
        station=station,
        pace=taken(Pace, scenario.run, engine=engine),
        budget=_budget(scenario),
        surroundings=surroundings,
        correction=correction,
        radio=radio_of(scenario, fixed_modes(scenario, entrants), detector, waveforms, estimator),
        drive=drive_of(scenario),
        control=taken(Control, scenario.controller),
        aim=Aim(target_of(scenario), frames, surroundings.reference_channel(), listed, correction),
        entrants=tuple(entrants),
        sweep=taken(Sweep, scenario.sweep),
        stations=_stations(scenario, station) if command == "campaign" else (),
        handover=taken(Handover, scenario.campaign),
    )


def varied_labels(grid: Sequence[Row]) -> list[Row]:
    """A column has one type, so a key with values of several kinds is logged as text."""
    as_text = {key for key in grid[0] if not _one_kind([varied[key] for varied in grid])}
    return [{k: _text(v) if k in as_text else v for k, v in varied.items()} for varied in grid]


def _station(scenario: Scenario) -> Station:
    keys, site = scenario.site, taken(Site, scenario.site)
    points = tuple((point.azimuth_deg, point.elevation_deg) for point in keys.horizon_mask)
    usual = site == taken(Site, Scenario().site)
    return Station(
        site, keys.min_elevation_deg, HorizonMask(points) if points else None, None, usual
    )


def _stations(scenario: Scenario, usual: Station) -> tuple[Station, ...]:
    listed = (
        Station(
            taken(Site, each),
            usual.min_elevation_deg if each.min_elevation_deg is None else each.min_elevation_deg,
            usual.mask,
            each.name,
        )
        for each in scenario.campaign.sites
    )
    return tuple(listed) or (usual,)


def _budget(scenario: Scenario) -> Budget:
    keys = scenario.weather
    weather = taken(Weather, keys) if keys.exceedance_percent or keys.rain else None
    return taken(Budget, scenario.link, ends=ends_of(scenario), weather=weather)


def _one_kind(values: Sequence[Any]) -> bool:
    return len(set(map(type, values))) == 1 and isinstance(values[0], Real | str | datetime)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else " ".join(toml_value(value).split()).strip('"')
