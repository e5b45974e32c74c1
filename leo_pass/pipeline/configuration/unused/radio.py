"""Keys of the radio and its controller that the modes and policies make idle."""

from collections.abc import Iterator

from controller.policies.olla import Olla
from controller.policies.snr_policy import SnrPolicy
from leo_pass.pipeline.configuration.unused.job import Job, Rule
from scenarios.tables.amplifier_curve import peak_output_db


def waveform(job: Job) -> Iterator[Rule]:
    pulsed = [mode for mode in job.modes if not mode.ofdm]
    shaping = "waveform.detector waveform.rolloff waveform.pulse_span_symbols"
    own = job.scenario.waveform.own_detector is not None
    yield own, "waveform.detector waveform.decoder_feedback", "with your own detector"
    yield not pulsed, shaping, "on OFDM modes"
    yield all(m.rolloff for m in pulsed), "waveform.rolloff", "where every mode has its own"
    yield len(pulsed) == len(job.modes), "waveform.prefix_ratio", "with no OFDM mode"
    yield (
        not any(m.code_rate for m in pulsed),
        "waveform.decoder_feedback",
        "with no coded mode for `ep`",
    )
    named = job.command in ("papr", "frame", "budget") and all(
        "@" in mode.name for mode in job.modes
    )
    yield named, "waveform.modulation", "where every mode names its own"


def amplifier(job: Job) -> Iterator[Rule]:
    keys, driving = job.scenario.amplifier, "amplifier -amplifier.model -amplifier.min_aclr_db"
    yield keys.model == "none", driving, "with no amplifier.model"
    clean = keys.model == "none" and all(mode.waveform for mode in job.modes)
    yield clean, "amplifier.min_aclr_db", "on serial waveforms with no amplifier, which never leak"
    yield keys.model != "rapp", "amplifier.smoothness", 'unless amplifier.model is "rapp"'
    yield keys.model != "table", "amplifier.curve", 'unless amplifier.model is "table"'
    why = "under predistortion, which makes every amplifier a perfect limiter"
    yield keys.predistortion, "amplifier.smoothness", why
    yield keys.predistortion and not peak_output_db(keys.curve), "amplifier.curve", why


def controller(job: Job) -> Iterator[Rule]:
    scenario, why = job.scenario, "on the policies that are run"
    keys = scenario.controller
    named = job.sweeps and bool(scenario.sweep.modes or scenario.sweep.policies)
    yield named and not job.adapts, "controller.modes", "where the sweep names its own modes"
    yield not job.has_thresholds, "controller.thresholds_db", "where no policy reads thresholds"
    aims = (
        job.simulates_passes
        or (job.has_thresholds and keys.thresholds_db is None)
        or job.command == "calibrate"
        or job.seeks_backoff
    )
    yield (
        not aims,
        "controller.target_ber controller.target_fer",
        "where no threshold is calibrated",
    )
    yield keys.target_fer is not None, "controller.target_ber", "while controller.target_fer is set"
    yield (
        not (job.calibrates or job.command == "calibrate" or job.seeks_backoff),
        "controller.calibration_frames",
        "where nothing is calibrated",
    )
    uses_snr_policy = job.runs(SnrPolicy)
    yield not (job.simulates_passes or uses_snr_policy), "controller.snr_error_db", why
    yield not uses_snr_policy, "controller.margin_db controller.min_dwell_s", why
    yield (
        not (uses_snr_policy if job.simulates_passes else job.runs()),
        "controller.hysteresis_db",
        why,
    )
    yield not job.runs(Olla), "controller.olla_step_db", why
    yield not job.adapts, "controller.switch_cost_s", why
    yield not uses_snr_policy, "controller.decision_s", why
    yield (
        (keys.decision_s or 0) <= scenario.run.epoch_s,
        "controller.decision_s",
        "unless it is over run.epoch_s",
    )
    yield (
        keys.min_dwell_s <= scenario.run.epoch_s,
        "controller.min_dwell_s",
        "unless it is over run.epoch_s",
    )
