"""A preset or a file, with overrides on top, to a checked `Scenario`."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, is_dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from orbits import OrbitError
from orbits.formats.text import read_text
from orbits.horizon import edges_are_in_doubt
from scenarios.budgets import is_own_budget
from scenarios.checks import check_scenario
from scenarios.documents import KEYS, dotted, known_key, parse_document
from scenarios.errors import InputError, suggestion
from scenarios.limits import MAX_FILE_BYTES, require_scenario_size
from scenarios.presets import PRESETS, SAMPLE_NAME, SAMPLE_TLE
from scenarios.schema import PAPER_COMPARISON, SPACINGS_KHZ, Scenario, mode_of
from scenarios.tables.records import CurvePoint, MaskPoint, NamedSite, NoisePoint, Tap, read_records

Source = str | os.PathLike[str] | Scenario

MAX_VARIANTS = 1000
ELEMENT_FILE_KEYS = ("orbit.tle", "doppler.terminal_tle")
CALIBRATED = "Calibrated by leo-pass."  # heads the file that `calibrate` writes
REPEATS_RUN = "Give this file to --scenario to repeat the run."  # heads a run folder's
# Every key on which a threshold can depend.
THRESHOLD_KEYS = (
    *(
        key
        for key in KEYS
        if key.startswith(("waveform.", "channel.", "amplifier.", "oscillator.", "receiver."))
        and "correlation" not in key
    ),
    *("link.carrier_ghz", "link.power", "doppler.compensation", "doppler.offset_hz"),
    *("controller.modes", "controller.target_ber", "controller.target_fer", "run.burst_frames"),
)

_PAPER = Scenario()
_LISTED_DEFAULTS = 40  # a file with more keys than this at their defaults was not typed by hand
_RECORD_KEYS = {"channel.taps": Tap, "site.horizon_mask": MaskPoint, "campaign.sites": NamedSite}
_RECORD_KEYS["amplifier.curve"] = CurvePoint
_NOISE_KEY = "oscillator.phase_noise"  # a name, or a table
# A run has one copy of each element file, and one grid.
_NEVER_VARIED = (*ELEMENT_FILE_KEYS, *_RECORD_KEYS, "orbit.satellites", "run.repeats", "run.vary")
_NEVER_VARIED += ("controller.policy", "controller.compare", "controller.thresholds_for", "format")
_NEVER_VARIED += ("waveform.own_detector", "waveform.own_waveforms", "receiver.own_estimator")
_NEVER_VARIED += ("sweep.axis", "sweep.analytic", "sweep.papr", "sweep.policies")


def load_scenario(
    source: Source = "paper",
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Load a preset by name, a TOML file or another scenario, and apply `overrides`.

    Overrides map dotted keys to values, like {"site.latitude_deg": 52.0}. Paths in a file are
    relative to that file, and paths in overrides to the current folder. Raises InputError.
    """
    base = source if isinstance(source, Scenario) else _read(source)
    doubts: list[str] = []
    layer = _resolved(dotted(overrides or {}), Path.cwd(), doubts.append)
    scenario = _from_user(_with_owner(base, layer), layer, doubts)
    check_scenario(scenario)
    variants(scenario)
    return scenario


def parse_scenario(text: str, path: Path, doubts: Iterable[str] = ()) -> Scenario:
    """The scenario in a file's text. Combinations are not checked, since overrides may follow."""
    doubts = list(doubts)
    layer = _resolved(parse_document(text, str(path)), path.absolute().parent, doubts.append)
    try:
        scenario = replaced(Scenario(), layer)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if CALIBRATED in text[:64] and "controller.thresholds_for" not in layer:  # of release 0.1
        scenario = with_thresholds(scenario, scenario.controller.thresholds_db)
    # A file may list every key, so only those that it changes are taken to be meant.
    changed = _changed(scenario, layer)
    # The defaults in a saved run of a user's own budget were warned of when it was made.
    is_saved = any(heading in text[:64] for heading in (CALIBRATED, REPEATS_RUN))
    lists_all = len(layer) - len(changed) > _LISTED_DEFAULTS
    if lists_all and not (is_saved and is_own_budget(scenario)):
        scenario._origin = replace(scenario._origin, stated=frozenset(changed))
    return _from_user(scenario, () if path in PRESETS.values() else changed, doubts)


def is_stated(scenario: Scenario, key: str) -> bool:
    """Whether the key's value was chosen, by the user, a preset or a saved run."""
    value = value_of(scenario, key)
    return value is not None and (key in scenario._origin.stated or value != value_of(_PAPER, key))


def keys_set(scenario: Scenario) -> list[str]:
    """The keys to which the user gave a value."""
    origin, derived = scenario._origin, {"controller.compare": _usual_comparison(scenario)}
    return [
        key
        for key in KEYS
        if (value := value_of(scenario, key)) not in (None, (), {}, derived.get(key))
        and (key in origin.given or value != origin.ours.get(key, value_of(_PAPER, key)))
    ]


def doubts_of(scenario: Scenario) -> list[str]:
    """What may have been misread."""
    doubts = list(scenario._origin.doubts)
    mask = tuple((point.azimuth_deg, point.elevation_deg) for point in scenario.site.horizon_mask)
    if mask and edges_are_in_doubt(mask):
        doubts.append(
            "The order of site.horizon_mask does not show which side of a vertical edge is which, "
            "so each was read clockwise. List the points in order from 0° to 360°."
        )
    return doubts


def with_thresholds(scenario: Scenario, thresholds_db: Sequence[float] | None) -> Scenario:
    """The scenario with calibrated thresholds, and the record of what they belong to."""
    listed = replaced(scenario, {"controller.thresholds_db": thresholds_db})
    record = _record(listed, ("controller.thresholds_db", *THRESHOLD_KEYS))
    return replaced(listed, {"controller.thresholds_for": record})


def threshold_owner(scenario: Scenario) -> Scenario | None:
    """The scenario that the listed thresholds were made for, if that is on record."""
    listed, record = scenario.controller.thresholds_db, scenario.controller.thresholds_for
    if listed is None or record is None:
        return None
    try:
        owner = replaced(_PAPER, dotted(record))
        check_scenario(owner)
    except InputError as error:
        raise InputError(
            f'controller.thresholds_for is damaged: {error} Set it to "none", or calibrate again.'
        ) from None
    return owner if owner.controller.thresholds_db in (None, listed) else None


def _with_owner(base: Scenario, layer: Mapping[str, Any]) -> Scenario:
    """`replaced`, but thresholds that stay while their link changes remember what it was."""
    changed = replaced(base, layer)
    stay = base.controller.thresholds_db and "controller.thresholds_db" not in layer
    unrecorded = base.controller.thresholds_for is None and "controller.thresholds_for" not in layer
    if (
        stay
        and unrecorded
        and any(value_of(base, k) != value_of(changed, k) for k in THRESHOLD_KEYS)
    ):
        return replaced(changed, {"controller.thresholds_for": _record(base, THRESHOLD_KEYS)})
    return changed


def _record(scenario: Scenario, keys: Iterable[str]) -> dict[str, Any]:
    """As TOML reads it back."""
    return plain_keys(scenario, _changed(scenario, keys))


def plain_keys(scenario: Scenario, keys: Iterable[str]) -> dict[str, Any]:
    """As JSON holds them."""
    return {key: _plain(value_of(scenario, key)) for key in keys}


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return {name: item for name, item in asdict(value).items() if item is not None}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _changed(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    return [key for key in keys if value_of(scenario, key) != value_of(_PAPER, key)]


def _from_user(scenario: Scenario, keys: Iterable[str], doubts: Iterable[str]) -> Scenario:
    origin = scenario._origin
    given, doubts = origin.given.union(keys), (*origin.doubts, *doubts)
    scenario._origin = replace(origin, given=given, doubts=doubts)
    return scenario


def variants(scenario: Scenario) -> list[tuple[dict[str, Any], Scenario]]:
    """Each combination of `run.vary`: the varied keys' values, and the scenario that they make."""
    grid = scenario.run.vary
    if not grid:
        return [({}, scenario)]
    count = math.prod(map(len, grid.values()))
    if count > MAX_VARIANTS:
        raise InputError(
            f"run.vary (--vary) makes {count:,} scenarios, but the limit is {MAX_VARIANTS:,}. "
            "Give fewer values."
        )
    found: list[tuple[dict[str, Any], Scenario]] = []
    for values in itertools.product(*grid.values()):
        variant = _with_owner(scenario, {**dict(zip(grid, values, strict=True)), "run.vary": {}})
        check_scenario(variant)
        read = {name: value_of(variant, name) for name in grid}
        if any(read == earlier for earlier, _ in found):
            raise InputError(f"run.vary (--vary) gives {read} twice. Remove one.")
        found.append((read, variant))
    return found


def value_of(scenario: Scenario, key: str) -> Any:
    section, _, leaf = key.rpartition(".")
    return getattr(getattr(scenario, section) if section else scenario, leaf)


def _read(source: str | os.PathLike[str]) -> Scenario:
    path = Path(source).expanduser()
    if isinstance(source, str) and source.lower() in PRESETS:
        path = PRESETS[source.lower()]
    elif not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on an overlong name
        raise InputError(
            f"There is no scenario file or preset {str(source)!r}."
            f"{suggestion(str(source), PRESETS)} `leo-pass scenario list` shows the presets."
        )
    elif path.is_dir():
        path = path / "scenario.toml"
    doubts: list[str] = []
    try:
        text = read_text(path, max_bytes=MAX_FILE_BYTES, doubt=doubts.append)
    except OrbitError as error:
        raise InputError(str(error)) from None
    if not text.strip():
        raise InputError(f"{path} is empty. For the default scenario, leave it out.")
    require_scenario_size(text, path)
    return parse_scenario(text, path, doubts)


def _resolved(layer: dict[str, Any], folder: Path, doubt: Callable[[str], None]) -> dict[str, Any]:
    """Make paths absolute, and read small tables in, so that a scenario stands alone."""
    for key, value in layer.items():
        if key == "run.vary" and isinstance(value, Mapping):
            layer[key] = _varied_keys(value)
        if key == _NOISE_KEY and isinstance(value, str | os.PathLike):
            file = _located(str(value), folder)
            if file.suffix or os.path.isfile(file):  # noqa: PTH113 - Path raises on an overlong name
                layer[key] = _table(key, NoisePoint, file, doubt)
        if not isinstance(value, str | os.PathLike) or key not in (
            *ELEMENT_FILE_KEYS,
            *_RECORD_KEYS,
        ):
            continue
        if str(value).lower() in ("", "none"):
            layer[key] = () if key in _RECORD_KEYS else None
        elif key in _RECORD_KEYS:
            layer[key] = _table(key, _RECORD_KEYS[key], _located(str(value), folder), doubt)
        else:
            layer[key] = str(_located(str(value), folder))
    return layer


def _table(key: str, record: type, path: Path, doubt: Callable[[str], None]) -> list[Any]:
    try:
        return read_records(record, path, doubt)
    except OrbitError as error:
        raise InputError(f"{key}: {error}") from None


def _located(name: str, folder: Path) -> Path:
    if name == "-":
        return Path(name)
    path = folder / os.path.expanduser(name)  # noqa: PTH111 - Path raises on an unknown user
    if os.path.exists(path):  # noqa: PTH110
        return path
    if name == SAMPLE_NAME:
        return SAMPLE_TLE
    return folder / name.replace("\\", "/") if "\\" in name else path


def _varied_keys(grid: Mapping[str, Any]) -> dict[str, Any]:
    flat = {known_key(name): values for name, values in dotted(grid).items()}
    for name in flat:
        if name in _NEVER_VARIED:
            raise InputError(f"{name} cannot be varied. Make a separate run for each value.")
    return flat


def replaced(scenario: Scenario, layer: Mapping[str, Any]) -> Scenario:
    """The scenario with these dotted keys changed. Paths stay as they are given."""
    document: dict[str, Any] = {}
    for key in KEYS:
        section, _, leaf = key.rpartition(".")
        value = layer[key] if key in layer else value_of(scenario, key)
        (document.setdefault(section, {}) if section else document)[leaf] = value
    try:
        changed = Scenario.model_validate(document)
    except ValidationError as errors:
        first = errors.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc']))} {first['ctx']['error']}") from None
    if mend := _band_mend(changed, layer):
        return replaced(scenario, {**layer, **mend})
    ours = {**scenario._origin.ours, **{key: value_of(changed, key) for key in layer}}
    changed._origin = replace(
        scenario._origin, ours=ours, stated=scenario._origin.stated.union(layer)
    )
    if (
        changed.controller.modes != scenario.controller.modes
        and "controller.compare" not in layer
        and scenario.controller.compare in (PAPER_COMPARISON, _usual_comparison(scenario))
    ):
        return replaced(changed, {"controller.compare": _usual_comparison(changed)})
    return changed


def _band_mend(changed: Scenario, layer: Mapping[str, Any]) -> dict[str, Any]:
    """The band and the spacing say one thing twice, so the one that was given later rules."""
    keys, band, spacing = (
        changed.waveform,
        "waveform.bandwidth_mhz",
        "waveform.subcarrier_spacing_khz",
    )
    if keys.bandwidth_mhz is None:
        return {}
    wanted_khz = 1e3 * keys.bandwidth_mhz / keys.subcarriers
    if math.isclose(wanted_khz, keys.subcarrier_spacing_khz, rel_tol=1e-6):
        return {}
    made = (
        f"{band} is {keys.bandwidth_mhz:g}, which puts {keys.subcarriers} subcarriers "
        f"{wanted_khz:g} kHz apart"
    )
    if band in layer and spacing in layer:
        raise InputError(f"{made}, but {spacing} is {keys.subcarrier_spacing_khz:g}. Remove one.")
    if spacing not in layer and not SPACINGS_KHZ[0] <= wanted_khz <= SPACINGS_KHZ[1]:
        raise InputError(f"{made}, but Δf must be {KEYS[spacing][1]}. Change waveform.subcarriers.")
    return {band: None} if spacing in layer else {spacing: wanted_khz}


def _usual_comparison(scenario: Scenario) -> tuple[str, ...]:
    try:
        names = [mode_of(scenario, mode).name for mode in scenario.controller.modes]
    except ValueError as error:
        raise InputError(f"controller.modes: {error}.") from None
    return (*(f"fixed:{name}" for name in names), "lut", "goodput", "oracle")
