"""The whole scenario, and the description of its keys."""

from pydantic import PrivateAttr

from controller.modes import Mode, parse_mode
from phy.modulation.constellations import MODULATIONS
from scenarios.fields import (
    ScenarioSection,
    ValueKind,
    key,
    whole,
)
from scenarios.origin import Origin
from scenarios.schema.adaptation import ControllerSection
from scenarios.schema.geometry import OrbitSection, SiteSection
from scenarios.schema.link import ChannelSection, DopplerSection, LinkSection, WeatherSection
from scenarios.schema.radio import (
    AmplifierSection,
    OscillatorSection,
    ReceiverSection,
    WaveformSection,
)
from scenarios.schema.studies import CampaignSection, RunSection, SweepSection

FORMAT = 1


class Scenario(ScenarioSection):
    """Everything that decides a run's results. `load_scenario` makes and checks one."""

    format: int = key(FORMAT, whole(1, FORMAT), "Version of this file's format.")
    seed: int = key(0, whole(0, 2**53 - 1), "Keys every random draw but the calibration's.")
    orbit: OrbitSection = OrbitSection()
    site: SiteSection = SiteSection()
    run: RunSection = RunSection()
    link: LinkSection = LinkSection()
    weather: WeatherSection = WeatherSection()
    channel: ChannelSection = ChannelSection()
    doppler: DopplerSection = DopplerSection()
    waveform: WaveformSection = WaveformSection()
    amplifier: AmplifierSection = AmplifierSection()
    oscillator: OscillatorSection = OscillatorSection()
    receiver: ReceiverSection = ReceiverSection()
    controller: ControllerSection = ControllerSection()
    sweep: SweepSection = SweepSection()
    campaign: CampaignSection = CampaignSection()

    _origin: Origin = PrivateAttr(Origin())


def mode_of(scenario: Scenario, value: object) -> Mode:
    """Read a mode as the scenario means it. A ValueError says what is wrong with it."""
    return parse_mode(value, scenario.waveform.modulation, MODULATIONS)


def describe_keys() -> dict[str, tuple[str, str]]:
    """Each dotted key's meaning and allowed values, in the schema's order."""
    described = {}
    for name, field in Scenario.model_fields.items():
        nested = isinstance(field.default, ScenarioSection)
        inner = type(field.default).model_fields if nested else {name: field}
        for leaf, info in inner.items():
            kind = next(item for item in info.metadata if isinstance(item, ValueKind))
            described[f"{name}.{leaf}" if nested else leaf] = (info.description or "", kind.allowed)
    return described
