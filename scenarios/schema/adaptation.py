"""The keys of [controller]: modes, thresholds and policies."""

import math
from numbers import Real
from typing import Any

from scenarios.fields import (
    TEXT,
    ScenarioSection,
    ValueKind,
    key,
    many,
    number,
    whole,
)
from scenarios.ladders import LADDERS, ladder_modes

PAPER_COMPARISON = (
    "fixed:1.0",
    "fixed:0.9",
    "fixed:0.8",
    "lut",
    "switch:14,26",
    "goodput",
    "oracle",
)
_MODE = ValueKind(
    "",
    lambda value: (
        float(value) if type(value) is not bool and isinstance(value, Real) else TEXT.read(value)
    ),
)


def mode_list(least: int) -> ValueKind:
    """The kind of a list of `least` or more modes. A ladder's name stands for its modes."""
    listed = many(_MODE, 64, 'modes like 0.9, "16qam-3/4@0.9" or "qpsk@ofdm"', least=least)

    def read(value: Any) -> Any:
        named = ((ladder_modes(str(each)) or [each]) for each in listed.read(value))
        return listed.read([mode for modes in named for mode in modes])

    return ValueKind(f"{listed.allowed}; or a ladder: {', '.join(LADDERS)}", read)


def _threshold_db(value: Any) -> float:
    return math.inf if value == math.inf else float(number(-60, 100).read(value))


def _key_table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError
    return dict(value)


class ControllerSection(ScenarioSection):
    """The modes, and how one is chosen."""

    policy: str = key("lut", TEXT, "The policy that `simulate` runs.")
    modes: tuple[float | str, ...] = key(
        (1.0, 0.9, 0.8),
        mode_list(1),
        'What a policy chooses from. A ladder may name its waveform, as in "nr-64qam@ofdm".',
    )
    target_ber: float = key(
        1e-3, number(1e-7, 0.4), "A mode's threshold is the SNR that meets this."
    )
    target_fer: float | None = key(None, number(1e-4, 0.9), "If set, thresholds meet this instead.")
    snr_error_db: float = key(0.0, number(0, 50), "Standard deviation of the SNR estimate's error.")
    compare: tuple[str, ...] = key(
        PAPER_COMPARISON, many(TEXT, 100, "policies", least=1), "The policies that `compare` runs."
    )
    thresholds_db: tuple[float, ...] | None = key(
        None,
        many(ValueKind("", _threshold_db), 64, "SNRs from -60 to 100, or inf"),
        "One for each mode. Unset: calibrated.",
    )
    thresholds_for: dict[str, Any] | None = key(
        None,
        ValueKind("a table of keys and their values", _key_table),
        "The link that thresholds_db belong to, as `calibrate` records it. A run on another warns.",
    )
    calibration_frames: int = key(2048, whole(128, 2**17), "Frames at each point of a calibration.")
    feedback_delay_s: float = key(0.0, number(0, 600), "Age of the estimate at each decision.")
    decision_s: float | None = key(
        None,
        number(0.001, 86_400),
        "Time between decisions, from a pass's start. Unset: each epoch.",
    )
    margin_db: float = key(0.0, number(-50, 50), "Taken off the SNR before a decision.")
    hysteresis_db: float = key(
        0.0, number(0, 50), "Further SNR needed to step up to a faster mode."
    )
    min_dwell_s: float = key(0.0, number(0, 86_400), "Least time in a mode before the next change.")
    switch_cost_s: float = key(0.0, number(0, 3600), "Airtime lost at each change of mode.")
    olla_step_db: float = key(
        1.0, number(0.001, 20), "olla's step when an epoch loses every frame."
    )
