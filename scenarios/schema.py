"""Every scenario key, with the `paper` preset's value, its range and its meaning."""

import math
from datetime import datetime
from numbers import Real
from typing import Any, Literal

from pydantic import PrivateAttr

from controller.modes import Mode, parse_mode
from phy.channel.fading import PROFILES
from phy.channel.land_mobile import ROADS
from phy.channel.ntn import ENVIRONMENTS, TDL_PROFILES
from phy.hardware.amplifiers import AMPLIFIERS
from phy.hardware.oscillator import phase_noise_names
from phy.link import SAMPLED
from phy.models import MODELS
from phy.modulation.constellations import MODULATIONS
from phy.receivers import DETECTORS, TRELLIS
from scenarios.fields import (
    FILE,
    FLAG,
    TEXT,
    TIME,
    Kind,
    Section,
    choice,
    key,
    many,
    number,
    points,
    whole,
)
from scenarios.ladders import LADDERS, ladder_modes
from scenarios.origin import Origin
from scenarios.tables.records import (
    ALTITUDE,
    LATITUDE,
    LONGITUDE,
    CurvePoint,
    MaskPoint,
    NamedSite,
    NoisePoint,
    Tap,
    records,
)

FORMAT = 1
SPACINGS_KHZ = 0.01, 1e6
SWEEP_AXES = {"snr_db": (-60, 100), "tx_power_dbm": (-50, 120), "elevation_deg": (0, 90)}
PAPER_COMPARISON = (
    "fixed:1.0",
    "fixed:0.9",
    "fixed:0.8",
    "lut",
    "switch:14,26",
    "goodput",
    "oracle",
)


def _threshold(value: Any) -> float:
    return math.inf if value == math.inf else float(number(-60, 100).read(value))


def _grid(value: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(value, dict):
        raise ValueError
    values = many(Kind("", lambda item: item), 1000, "values", least=1)
    return {name: values.read(listed) for name, listed in value.items()}


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError
    return dict(value)


_MODE = Kind(
    "",
    lambda value: (
        float(value) if type(value) is not bool and isinstance(value, Real) else TEXT.read(value)
    ),
)


def _modes(least: int) -> Kind:
    """A ladder's name stands for its modes."""
    listed = many(_MODE, 64, 'modes like 0.9, "16qam-3/4@0.9" or "qpsk@ofdm"', least=least)

    def read(value: Any) -> Any:
        named = ((ladder_modes(str(each)) or [each]) for each in listed.read(value))
        return listed.read([mode for modes in named for mode in modes])

    return Kind(f"{listed.allowed}; or a ladder: {', '.join(LADDERS)}", read)


_PROFILE = choice([*PROFILES, *TDL_PROFILES])


class OrbitSection(Section):
    """A circular orbit over the site, unless `tle` names an element file."""

    altitude_km: float = key(
        780.0, number(160, 30_000), "Height of the circular orbit at its peak."
    )
    inclination_deg: float = key(86.4, number(0, 180), "Inclination of the circular orbit.")
    max_elevation_deg: float = key(90.0, number(0.1, 90), "Peak elevation of the circular pass.")
    tle: str | None = key(None, FILE, "Element file or ephemeris: TLE, OMM or OEM, in any form.")
    satellites: tuple[str, ...] = key(
        (),
        many(TEXT, 100_000, "names or numbers"),
        "Names, numbers or international designators; * matches anything. Empty: all.",
    )
    start: datetime | None = key(
        None,
        TIME,
        "Start of the search. Unset: the newest element epoch, an ephemeris's start, or "
        "2026-01-01 if circular.",
    )
    hours: float = key(24.0, number(0.001, 24 * 3660), "Length of the search.")
    passes: str | int = key(
        "best",
        whole(1, 10**9) | choice(["best", "next", "all"]),
        "Which passes to simulate: a pass_id, the highest whole one, the first to rise, or all.",
    )


class SiteSection(Section):
    """The terminal's place on the WGS84 ellipsoid."""

    latitude_deg: float = key(45.0, LATITUDE, "Degrees north.")
    longitude_deg: float = key(0.0, LONGITUDE, "Degrees east.")
    altitude_m: float = key(
        0.0,
        ALTITUDE,
        "Height above the ellipsoid. At 0, weather takes the height from ITU-R's map.",
    )
    min_elevation_deg: float = key(10.0, number(0, 89), "A pass lasts while it is above this.")
    horizon_mask: tuple[MaskPoint, ...] = key(
        (), records(MaskPoint), "Skyline, joined by straight lines; or a CSV file's path."
    )


class RunSection(Section):
    """How finely, and how often, a pass is simulated."""

    epoch_s: float = key(
        1.0, number(0.001, 3600), "Time for which geometry, SNR and mode are held."
    )
    frames_per_epoch: int | Literal["all"] = key(
        32,
        whole(1, 10**7) | choice(["all"]),
        "Frames sampled in each epoch, or every one that fits.",
    )
    burst_frames: int = key(
        16, whole(1, 4096), "Frames back to back, on `sampled`. Counts round up to whole bursts."
    )
    engine: str | None = key(
        None,
        choice(["frames", "table"]),
        "Send bits, or draw errors from the calibration. Unset: table in campaigns, else frames.",
    )
    repeats: int = key(1, whole(1, 10_000), "Independent shadowing traces for each pass.")
    vary: dict[str, tuple[Any, ...]] = key(
        {},
        Kind('a table like {"link.tx_power_dbm" = [34, 40]}', _grid),
        "Keys and their values; every combination is run.",
    )


class LinkSection(Section):
    """The link budget. Give the transmitter and the receiver in any of a datasheet's forms."""

    carrier_ghz: float = key(28.0, number(0.03, 300), "Carrier frequency.")
    direction: str = key(
        "downlink", choice(["downlink", "uplink"]), "Weather adds noise only to a downlink."
    )
    tx_power_dbm: float = key(40.0, number(-50, 120), "Transmit power at the Nyquist rate.")
    antenna_gain_db: float = key(
        75.0, number(-50, 200), "Transmit plus receive gain, unless they are given apart."
    )
    tx_gain_dbi: float | None = key(None, number(-50, 100), "Transmit gain, less the feed's loss.")
    eirp_dbw: float | None = key(None, number(-100, 150), "In place of the power and that gain.")
    eirp_density_dbw_per_mhz: float | None = key(
        None, number(-100, 120), "In place of the EIRP, which then grows with the band."
    )
    rx_gain_dbi: float | None = key(None, number(-50, 100), "Receive gain.")
    noise_figure_db: float = key(5.0, number(0, 50), "Receiver noise figure, with the feed's loss.")
    antenna_temperature_k: float | None = key(
        None, number(1, 1e6), "The receiving antenna's, in clear sky. Unset: 290."
    )
    system_temperature_k: float | None = key(
        None, number(1, 1e8), "In clear sky, in place of that and the noise figure."
    )
    g_over_t_db_per_k: float | None = key(
        None, number(-80, 80), "In clear sky, in place of the receive gain and the temperature."
    )
    pointing_loss_db: float = key(0.0, number(0, 100), "Of both antennas together.")
    margin_db: float = key(0.0, number(0, 100), "A fixed further loss.")
    scan_loss_exponent: float = key(
        0.0, number(0, 10), "A level flat panel's gain falls as sin(elevation) to this power."
    )
    zenith_gas_db: float = key(0.22, number(0, 1000), "Gas absorption at the zenith.")
    scintillation_db: float | str = key(
        0.13,
        number(0, 100) | choice(["tr38811"]),
        "Scintillation loss: fixed, or TR 38.811's 20 GHz table by elevation.",
    )
    power: str = key(
        "symbol_energy",
        choice(["symbol_energy", "average_power", "saturated_power"]),
        "What all modes share. Under symbol_energy a packed mode radiates 1/α more power. Under "
        "saturated_power each pays its amplifier's output back-off, and all consume the same.",
    )
    circuit_power_ratio: float = key(
        0.5, number(0, 1000), "Circuit power over amplifier power, ρ_c."
    )
    amplifier_efficiency: float = key(
        0.35, number(0.001, 1), "Drain efficiency ξ. Only energy_efficiency_bit_per_j uses it."
    )


class WeatherSection(Section):
    """ITU-R P.618 losses for the site, in place of the fixed gas and scintillation terms."""

    exceedance_percent: float | None = key(
        None,
        number(0.001, 5),
        "Share of the year with a greater loss. Alone, it holds the weather still at that.",
    )
    rain: str | None = key(
        None,
        choice(["series", "event"]),
        "Let the weather move (ITU-R P.1853). An event starts as deep as exceedance_percent.",
    )
    polarisation_deg: float = key(45.0, number(0, 90), "0 horizontal, 90 vertical, 45 circular.")
    dish_diameter_m: float = key(0.6, number(0.01, 100), "For scintillation.")
    dish_efficiency: float = key(0.5, number(0.01, 1), "For scintillation.")


class ChannelSection(Section):
    """Fading, shadowing and clutter."""

    profile: str = key("TDL-C", _PROFILE, "The taps; the paper's also set clutter and shadowing.")
    taps: tuple[Tap, ...] = key(
        (), records(Tap), "Your own taps, in place of the profile's; or a CSV file's path."
    )
    shadowing: bool = key(True, FLAG, "Log-normal shadowing.")
    shadow_correlation_s: float = key(
        5.0, number(0, 1e6), "Time for its correlation to fall to 1/e; 0 for independent epochs."
    )
    terminal_speed_m_s: float = key(0.0, number(0, 3000), "Spreads the paths' Doppler shifts.")
    csi_error: float = key(0.0, number(0, 10), "Channel-estimation error power, the paper's δ_H².")
    environment: str | None = key(
        None,
        choice(dict.fromkeys([*ENVIRONMENTS, *ROADS])),
        "Take line of sight, shadowing, clutter and delay spread from TR 38.811. Those after "
        "rural are only for `mobile`.",
    )
    k_factor_db: float | str | None = key(
        None,
        number(-40, 100) | choice(["environment"]),
        "A line of sight's power over all the scatter; or TR 38.811's, by elevation. Unset: the "
        "taps' own.",
    )
    mobile: str | None = key(
        None,
        choice(["p681"]),
        "Take all of the channel from ITU-R P.681's two states, in the environment or else "
        "suburban.",
    )
    line_of_sight: str = key(
        "random", choice(["random", "always", "never"]), "The state within an environment."
    )
    los_correlation_s: float = key(30.0, number(0, 1e6), "How long a random state persists.")
    nlos_profile: str = key("NTN-TDL-A", _PROFILE, "The taps while there is no line of sight.")
    delay_spread_ns: float | None = key(
        None, number(0, 1e5), "For NTN-TDL profiles. Unset: the environment's median, or else 100."
    )


class DopplerSection(Section):
    """What the terminal does about the satellite's Doppler shift."""

    compensation: str = key(
        "ephemeris",
        choice(["ephemeris", "tracking", "ideal", "none"]),
        "Predict it at each update; also correct it with a frequency loop; remove it; or leave it.",
    )
    update_s: float = key(0.02, number(1e-4, 3600), "Time between updates.")
    offset_hz: float = key(0.0, number(-1e7, 1e7), "A constant frequency error.")
    terminal_tle: str | None = key(None, FILE, "The terminal's own elements. Unset: the true ones.")
    terminal_age_days: float | None = key(
        None,
        number(0, 3660),
        "Give the terminal the newest set at least this old, from terminal_tle or else orbit.tle.",
    )
    tracking_time_s: float = key(1.0, number(1e-3, 3600), "Time constant of the frequency loop.")
    tracking_noise_hz: float = key(200.0, number(0, 1e6), "RMS error of each of its measurements.")


class WaveformSection(Section):
    """The frame and its receiver."""

    model: str = key(
        "separable",
        choice([*MODELS, SAMPLED]),
        "One of three readings of the paper's lone frame, or bursts of samples.",
    )
    subcarriers: int = key(32, whole(1, 4096), "M.")
    slots: int = key(16, whole(1, 256), "N.")
    subcarrier_spacing_khz: float = key(15.0, number(*SPACINGS_KHZ), "Δf.")
    bandwidth_mhz: float | None = key(
        None, number(1e-5, 10_000), "The band M·Δf. It sets Δf, and a later Δf unsets it."
    )
    rolloff: float = key(0.3, number(0.01, 1), "Roll-off β of the root-raised-cosine pulse.")
    modulation: str = key(
        "qpsk", choice(MODULATIONS), "For modes that name none; the unit of rate."
    )
    detector: str = key(
        "lmmse",
        choice([*DETECTORS, TRELLIS]),
        "For every mode but OFDM. trellis searches uncoded bursts of `sc` and of the paper's "
        "waveform, and is ep for other modes.",
    )
    own_detector: str | None = key(
        None, TEXT, "A run's record of your own detector: its name and digest. It loads no code."
    )
    own_waveforms: tuple[str, ...] = key(
        (), many(TEXT, 64, "records"), "A run's record of your own waveforms. It loads no code."
    )
    decoder_feedback: int = key(0, whole(0, 20), "Further rounds between the decoder and ep.")
    pulse_span_symbols: int | None = key(None, whole(2, 64), "Cut the pulse to this many T0.")
    prefix_ratio: float = key(144 / 2048, number(0, 1), "OFDM's cyclic prefix over T0.")
    guard_carriers: int = key(
        0, whole(0, 2047), "OFDM's empty carriers at each edge of the band, on `sampled`."
    )
    window_ratio: float = key(
        0.0, number(0, 1), "The raised cosine between OFDM's symbols, over T0, on `sampled`."
    )
    afdm_c1: float | None = key(None, number(0, 1), "AFDM's chirp rate c1. Unset: 5 / 2MN.")
    fineness: float = key(
        1.0,
        number(1, 8),
        "Multiplies the sampling rate and the pulse's length on `sampled`, to check a result.",
    )


class AmplifierSection(Section):
    """The transmitter's amplifier, on `sampled`. It has no memory, and saturates at 0 dB."""

    model: str = key("none", choice(AMPLIFIERS), "Its AM/AM and AM/PM curves.")
    input_backoff_db: float | Literal["best"] = key(
        3.0,
        number(-20, 60) | choice(["best"]),
        "Mean input power under saturation. best gives each mode the one that meets the error "
        "target, and min_aclr_db, with the least saturated power.",
    )
    smoothness: float = key(2.0, number(0.1, 100), "Rapp's p.")
    predistortion: bool = key(False, FLAG, "Invert the curves up to their greatest output.")
    curve: tuple[CurvePoint, ...] = key(
        (), records(CurvePoint), "For `table`, from saturation; or a CSV file's path."
    )
    min_aclr_db: float | None = key(
        None,
        number(0, 80),
        "The least power in the band, over that in a band beside it. A fixed back-off only warns.",
    )


class OscillatorSection(Section):
    """The carrier's purity, on `sampled`."""

    phase_noise: str | tuple[NoisePoint, ...] | None = key(
        None,
        records(NoisePoint, least=1) | choice(phase_noise_names()),
        "A mask or a model by name; or your own mask, inline or as a CSV file's path.",
    )


class ReceiverSection(Section):
    """What the receiver of `sampled` is told."""

    channel: str = key(
        "known",
        choice(["known", "pilots"]),
        "known: the timing, the phase, the paths and the mode. pilots: only the list of modes.",
    )
    own_estimator: str | None = key(
        None, TEXT, "A run's record of your own channel estimator. It loads no code."
    )


class ControllerSection(Section):
    """The modes, and how one is chosen."""

    policy: str = key("lut", TEXT, "The policy that `simulate` runs.")
    modes: tuple[float | str, ...] = key(
        (1.0, 0.9, 0.8),
        _modes(1),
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
        many(Kind("", _threshold), 64, "SNRs from -60 to 100, or inf"),
        "One for each mode. Unset: calibrated.",
    )
    thresholds_for: dict[str, Any] | None = key(
        None,
        Kind("a table of keys and their values", _table),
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


class SweepSection(Section):
    """Error rates with no orbit. Only `sweep`, `papr` and `reproduce` read this section."""

    axis: str = key("snr_db", choice(SWEEP_AXES), "What is swept.")
    points: tuple[float, ...] = key(
        tuple(map(float, range(0, 41, 2))), points(1000), "The values that it takes."
    )
    elevation_deg: float = key(45.0, number(*SWEEP_AXES["elevation_deg"]), "In a sweep of power.")
    modes: tuple[float | str, ...] = key(
        (), _modes(0), "Fixed modes. With no policies either: controller.modes."
    )
    policies: tuple[str, ...] = key((), many(TEXT, 100, "policies"), "They choose for each frame.")
    frames: int | None = key(
        None,
        whole(1, 10**9),
        "Frames at each point. Unset: 4,000, or a million with a rule to stop.",
    )
    stop_errors: int | None = key(None, whole(1, 10**9), "Stop a point at this many lost frames.")
    stop_width: float | None = key(
        None, number(1e-3, 10), "Stop a point once its BER's interval is this share of the BER."
    )
    snr_fluctuation_db: float = key(
        0.0, number(0, 30), "Standard deviation of the true SNR from frame to frame."
    )
    analytic: bool = key(False, FLAG, "Add the paper's analytical BER and throughput.")
    papr: bool = key(False, FLAG, "Add the mean peak-to-average power ratio.")


class CampaignSection(Section):
    """Service from a constellation. Only `campaign` reads this section."""

    sites: tuple[NamedSite, ...] = key(
        (), records(NamedSite), "Sites, or a CSV file's path. Empty: the one in [site]."
    )
    policies: tuple[str, ...] = key(
        (), many(TEXT, 100, "policies"), "The policies to run. Empty: controller.policy."
    )
    selection: str = key(
        "elevation",
        choice(["elevation", "visibility"]),
        "Serve from the highest satellite, or from the one that will stay in view longest.",
    )
    hysteresis_deg: float = key(
        5.0, number(0, 90), "How much higher another satellite must be to take over."
    )
    handover_s: float = key(0.05, number(0, 3600), "Airtime lost at each handover.")


class Scenario(Section):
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
        nested = isinstance(field.default, Section)
        inner = type(field.default).model_fields if nested else {name: field}
        for leaf, info in inner.items():
            kind = next(item for item in info.metadata if isinstance(item, Kind))
            described[f"{name}.{leaf}" if nested else leaf] = (info.description or "", kind.allowed)
    return described
