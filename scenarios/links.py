"""From a scenario's keys to the physical layer's `Link`."""

from dataclasses import replace

from controller.modes import Mode
from phy.bursts.link import BurstLink
from phy.hardware.amplifiers import Amplifier
from phy.hardware.oscillator import PhaseNoise, named_phase_noise
from phy.link import OFDM, SAMPLED, Link
from phy.receivers import TRELLIS
from phy.waveforms.precoders import PRECODERS, Afdm, Precoder, Unloaded
from scenarios.schema import Scenario
from scenarios.tables.amplifier_curve import curve_of, peak_output_db
from scenarios.tables.phase_noise_mask import mask_of


def link_of(scenario: Scenario, mode: Mode) -> Link:
    """The physical layer's settings for one mode.

    What a mode does not use keeps its default, so that links that act alike are equal.
    """
    waveform = scenario.waveform
    link = Link(
        model=OFDM if mode.ofdm else waveform.model,
        subcarriers=waveform.subcarriers,
        slots=waveform.slots,
        spacing_hz=waveform.subcarrier_spacing_khz * 1e3,
        alpha=mode.alpha,
        rolloff=Link.rolloff if mode.ofdm else mode.rolloff or waveform.rolloff,
        pulse_span_symbols=None if mode.ofdm else waveform.pulse_span_symbols,
        prefix_ratio=waveform.prefix_ratio if mode.ofdm else Link.prefix_ratio,
        modulation=mode.modulation,
        code_rate=mode.code_rate,
        detector="lmmse" if mode.ofdm else waveform.detector,
        decoder_feedback=0 if mode.ofdm or mode.code_rate is None else waveform.decoder_feedback,
        csi_error=scenario.channel.csi_error,
    )
    return _burst_link(scenario, mode, link) if waveform.model == SAMPLED else link


def is_searched(mode: Mode) -> bool:
    """Whether the `trellis` detector searches this mode's bursts, or only falls back to `ep`."""
    return mode.waveform in ("sc", None) and not mode.ofdm and mode.code_rate is None


def _burst_link(scenario: Scenario, mode: Mode, link: Link) -> BurstLink:
    """Add the settings of the sampled model to `link`.

    A back-off of "best" is left at its default, for a calibration to replace.
    """
    waveform, keys = scenario.waveform, scenario.amplifier
    detector = "ep" if link.detector == TRELLIS and not is_searched(mode) else link.detector
    pilots = scenario.receiver.channel == "pilots"
    fixed_db = None if keys.model == "none" else keys.input_backoff_db
    return BurstLink(
        **vars(replace(link, pulse_span_symbols=None, detector=detector)),
        burst_frames=scenario.run.burst_frames,
        precoder=_precoder(scenario, mode.waveform),
        amplifier=_amplifier(scenario),
        input_backoff_db=fixed_db if isinstance(fixed_db, float) else BurstLink.input_backoff_db,
        fineness=waveform.fineness,
        guard_carriers=waveform.guard_carriers * mode.ofdm,
        window_ratio=waveform.window_ratio * mode.ofdm,
        pilots=pilots,
        phase_noise=_phase_noise(scenario) if pilots else None,
    )


def _phase_noise(scenario: Scenario) -> PhaseNoise | None:
    given = scenario.oscillator.phase_noise
    if isinstance(given, str):
        return named_phase_noise(given, scenario.link.carrier_ghz)
    return mask_of(given) if given else None


def _precoder(scenario: Scenario, name: str | None) -> Precoder | None:
    waveform = scenario.waveform
    if name is None:
        return None
    if name == "afdm" and waveform.afdm_c1 is not None:
        return Afdm(waveform.afdm_c1)
    if name in PRECODERS:
        return PRECODERS[name](waveform.subcarriers, waveform.slots)
    return Unloaded(name)


def _amplifier(scenario: Scenario) -> Amplifier:
    keys = scenario.amplifier
    if keys.model == "none":
        return Amplifier()
    if keys.model == "table" and (peak_output_db(keys.curve) or not keys.predistortion):
        return Amplifier("table", curve=curve_of(keys.curve), predistortion=keys.predistortion)
    if keys.predistortion:  # which makes every model that peaks at 0 dB the same limiter
        return Amplifier("rapp", predistortion=True)
    return Amplifier(keys.model, keys.smoothness if keys.model == "rapp" else Amplifier.smoothness)
