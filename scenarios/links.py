"""From a scenario's keys to the physical layer's `Link`."""

from controller.modes import Mode
from phy.link import OFDM, Link
from scenarios.schema import Scenario


def link_of(scenario: Scenario, mode: Mode) -> Link:
    """What a mode does not use keeps its default, so that links that act alike are equal."""
    waveform = scenario.waveform
    return Link(
        model=OFDM if mode.ofdm else waveform.model,
        subcarriers=waveform.subcarriers,
        slots=waveform.slots,
        spacing_hz=waveform.subcarrier_spacing_khz * 1e3,
        alpha=mode.alpha,
        rolloff=Link.rolloff if mode.ofdm else waveform.rolloff,
        pulse_span_symbols=None if mode.ofdm else waveform.pulse_span_symbols,
        prefix_ratio=waveform.prefix_ratio if mode.ofdm else Link.prefix_ratio,
        modulation=mode.modulation,
        code_rate=mode.code_rate,
        detector="lmmse" if mode.ofdm else waveform.detector,
        decoder_feedback=0 if mode.ofdm or mode.code_rate is None else waveform.decoder_feedback,
        csi_error=scenario.channel.csi_error,
    )
