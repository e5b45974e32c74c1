"""Keys that the user set and a job would ignore.

Identical rows from a varied key look like a finding, so each such key is named in a warning. A
test holds these rules to the schema: a key either moves a result or is listed here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from controller.modes import Mode
from controller.policies.goodput import Goodput
from controller.policies.ladder import Ladder
from controller.policies.lut import Lut
from controller.policies.olla import Olla
from controller.policies.oracle import Oracle
from controller.policies.predictive import Predictive
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.door.links import drive_of
from leo_pass.pipeline.door.policies import fixed_modes
from leo_pass.pipeline.setup import Entrant
from orbits.circular import lead_s
from phy.channel.fading import PROFILES
from phy.link import SAMPLED
from phy.receivers import TRELLIS
from scenarios import Scenario
from scenarios.documents import KEYS
from scenarios.links import is_searched
from scenarios.loading import doubts_of, keys_set
from scenarios.schema import mode_of

Rule = tuple[bool, str, str]  # if this holds, these keys or sections are ignored, for that reason
_ABOUT_THE_FILE: tuple[str, ...] = ("format", "controller.thresholds_for", "waveform.own_detector")
_ABOUT_THE_FILE += ("waveform.own_waveforms",)
_TRUE_FADING = "channel.taps channel.terminal_speed_m_s channel.csi_error channel.delay_spread_ns"


def warn_of_input(
    command: str,
    scenario: Scenario,
    grid: Sequence[tuple[dict[str, Any], Scenario]],
    entrants: Sequence[Sequence[Entrant]],
    messages: Messages,
) -> None:
    """Say what may have been misread, and what will be ignored. `entrants` are each variant's."""
    for doubt in doubts_of(scenario):
        messages.warn(doubt, doubt)
    found = [
        ignored_keys(Job(command, variant, running))
        for (_, variant), running in zip(grid, entrants, strict=True)
    ]
    by_reason: dict[str, list[str]] = {}
    for key in dict.fromkeys([*keys_set(scenario), *grid[0][0]]):
        # A fixed key must be idle everywhere; a varied one, along any one line of the grid.
        lines: dict[str, list[str | None]] = {}
        for (varied, _), ignored in zip(grid, found, strict=True):
            others = repr([v for k, v in varied.items() if k != key]) if key in varied else ""
            lines.setdefault(others, []).append(ignored.get(key))
        if idle := next((reasons for reasons in lines.values() if all(reasons)), None):
            by_reason.setdefault(str(idle[0]), []).append(key)
    for reason, keys in by_reason.items():
        verb = "has" if len(keys) == 1 else "have"
        messages.warn(f"unused: {reason}", f"{', '.join(keys)} {verb} no effect {reason}.")


@dataclass(frozen=True)
class Job:
    command: str
    scenario: Scenario
    entrants: Sequence[Entrant]

    @property
    def flies(self) -> bool:
        return self.command in ("simulate", "compare", "campaign")

    @property
    def sweeps(self) -> bool:
        return self.command in ("sweep", "papr", "frame")

    @property
    def is_sampled(self) -> bool:
        return self.scenario.waveform.model == SAMPLED

    @property
    def adapts(self) -> bool:
        return any(not each.fixed for each in self.entrants)

    @property
    def has_snr(self) -> bool:
        return (
            self.flies
            or self.command in ("sweep", "frame")
            or (self.command == "papr" and self.adapts)
        )

    @property
    def has_budget(self) -> bool:
        return self.flies or (self.has_snr and self.scenario.sweep.axis != "snr_db")

    @property
    def has_thresholds(self) -> bool:
        return self.flies or self.command == "calibrate" or self.runs(Lut)

    @property
    def calibrates(self) -> bool:
        unlisted = self.has_thresholds and self.scenario.controller.thresholds_db is None
        return self.flies or unlisted or self.runs(Goodput, Predictive, Oracle)

    @property
    def seeks_backoff(self) -> bool:
        return self.command != "channel_indices" and drive_of(self.scenario).best

    @property
    def detects(self) -> bool:
        return self.command in ("sweep", "frame") or self.calibrates

    def runs(self, *kinds: type) -> bool:
        """A user's policy may read whatever a built-in one does."""
        return any(not e.built_in or isinstance(e.policy, kinds) for e in self.entrants)

    @cached_property
    def modes(self) -> list[Mode]:
        listed = self.scenario.controller.modes if self.adapts or not self.sweeps else ()
        return [
            *(mode_of(self.scenario, m) for m in listed),
            *fixed_modes(self.scenario, self.entrants),
        ]


def ignored_keys(job: Job) -> dict[str, str]:
    """Each key that the job ignores, with the first reason."""
    found: dict[str, str] = {}
    for rules in (
        _by_command,
        _orbit,
        _budget,
        _channel,
        _doppler,
        _waveform,
        _bursts,
        _controller,
    ):
        for holds, names, reason in rules(job):
            wanted = names.split() if holds else []
            spared = {name[1:] for name in wanted if name[0] == "-"}.union(_ABOUT_THE_FILE)
            for key in KEYS if wanted else ():
                if key not in spared and (key in wanted or key.partition(".")[0] in wanted):
                    found.setdefault(key, reason)
    return found


def _by_command(job: Job) -> Iterator[Rule]:
    command = job.command
    here = f"in `{command}`"
    yield command != "campaign", "campaign", here
    yield not job.sweeps, "sweep", here
    yield command != "compare", "controller.compare", here
    yield command not in ("simulate", "campaign"), "controller.policy", here
    yield command in ("passes", "campaign"), "orbit.passes", here
    yield command in ("passes", "calibrate", "channel_indices"), "seed run -run.burst_frames", here
    yield command == "passes", "link weather channel doppler waveform controller", here
    yield command in ("passes", "channel_indices"), "amplifier receiver run.burst_frames", here
    saved = job.scenario.controller.thresholds_for is not None
    yield command == "calibrate" and not saved, "controller.thresholds_db", here
    yield command == "frame", "run.vary sweep.frames sweep.policies", here
    yield (
        command in ("papr", "frame"),
        "sweep.stop_errors sweep.stop_width sweep.analytic sweep.papr",
        here,
    )
    yield (
        not (job.flies or command == "sweep"),
        "link.circuit_power_ratio link.amplifier_efficiency",
        here,
    )
    if not job.flies and command != "passes":
        yield True, "run -run.vary -run.burst_frames orbit -orbit.altitude_km", here
        yield True, "site.min_elevation_deg site.horizon_mask", here
        yield True, "channel.shadow_correlation_s channel.los_correlation_s", here
        yield True, "doppler -doppler.offset_hz -doppler.compensation", here
        yield (
            True,
            "controller.feedback_delay_s controller.min_dwell_s controller.switch_cost_s",
            here,
        )
    if command == "channel_indices":
        yield True, "channel.terminal_speed_m_s channel.csi_error link.power", here
        yield True, "waveform.model waveform.modulation waveform.detector", here
        yield not any(m.waveform and not m.rolloff for m in job.modes), "waveform.rolloff", here
        yield True, "waveform.decoder_feedback waveform.pulse_span_symbols", here
        yield True, "waveform.guard_carriers waveform.afdm_c1 waveform.fineness", here
    elif command == "papr" and not job.detects:
        yield True, f"{_TRUE_FADING} channel.nlos_profile doppler link.power", here
        yield True, "waveform.detector waveform.decoder_feedback", here
        yield not job.is_sampled, "waveform.model", here
        yield True, "amplifier -amplifier.min_aclr_db run.burst_frames", here
        yield not job.has_budget, "channel link.carrier_ghz waveform.subcarrier_spacing_khz", here
        yield not job.adapts, "sweep.axis sweep.points sweep.snr_fluctuation_db", "with no policy"
    if not job.has_budget and command != "passes":
        why = "in a sweep of SNR, which has no link budget" if job.has_snr else here
        spared = (
            "-link.carrier_ghz -link.power -link.circuit_power_ratio -link.amplifier_efficiency"
        )
        yield True, f"orbit site weather channel.shadowing link -link.tx_power_dbm {spared}", why
        yield command != "sweep", "link.tx_power_dbm", why  # there it scales the bits per joule
    by_power = job.has_snr and job.sweeps and job.scenario.sweep.axis == "tx_power_dbm"
    yield not by_power, "sweep.elevation_deg", "except in a sweep of power"
    yield by_power, "link.tx_power_dbm", "in a sweep of power"


def _orbit(job: Job) -> Iterator[Rule]:
    scenario, orbit, campaign = job.scenario, job.scenario.orbit, job.scenario.campaign
    if job.sweeps:
        dry = scenario.weather.exceedance_percent is None
        yield dry, "site", "in a sweep without weather.exceedance_percent"
        return
    circular = "orbit.altitude_km orbit.inclination_deg orbit.max_elevation_deg"
    yield orbit.tle is not None, circular, "with an element file, which gives the orbit"
    if orbit.tle is None:
        whole = job.command != "campaign" and 3600 * orbit.hours >= 2 * lead_s(orbit.altitude_km)
        yield (
            True,
            "orbit.passes" + " orbit.hours" * whole,
            "on a circular orbit, which gives one pass. For more, use --tle or --repeats",
        )
        yield (
            True,
            "campaign.selection campaign.hysteresis_deg campaign.handover_s",
            "with one satellite",
        )
        turns = job.command == "passes"
        yield (
            turns,
            "site.longitude_deg",
            "on the times of a circular orbit, which is placed over it",
        )
    if job.command == "campaign":
        sites = campaign.sites
        place = "site.latitude_deg site.longitude_deg site.altitude_m"
        yield bool(sites), place, "with a list of sites"
        own = bool(sites) and all(site.min_elevation_deg is not None for site in sites)
        yield own, "site.min_elevation_deg", "where every site has its own"
        yield bool(campaign.policies), "controller.policy", "with campaign.policies"
        by_height = campaign.selection == "elevation"
        yield not by_height, "campaign.hysteresis_deg", 'unless campaign.selection is "elevation"'


def _budget(job: Job) -> Iterator[Rule]:
    link, wet = job.scenario.link, job.scenario.weather.exceedance_percent is not None
    yield (
        wet,
        "link.zenith_gas_db link.scintillation_db",
        "with weather, which replaces the fixed losses",
    )
    yield not wet, "weather -weather.exceedance_percent", "without weather.exceedance_percent"
    packs = any(mode.alpha < 1 for mode in job.modes)
    pays = link.power == "saturated_power" and job.scenario.amplifier.model != "none"
    yield not (packs or pays), "link.power", "with no packed mode"
    if link.g_over_t_db_per_k is not None:
        why = "on a budget given as EIRP density and G/T"
        yield True, "link.tx_power_dbm link.antenna_gain_db link.noise_figure_db", why
        yield True, "link.amplifier_efficiency", why
        yield not packs or link.power != "symbol_energy", "link.circuit_power_ratio", why


def _channel(job: Job) -> Iterator[Rule]:
    keys = job.scenario.channel
    never, drawn = keys.line_of_sight == "never", keys.line_of_sight == "random" and job.has_budget
    blocks = keys.environment is not None and drawn
    in_force = [] if keys.taps else [keys.nlos_profile if never else keys.profile]
    spreads = any(name not in PROFILES for name in in_force + [keys.nlos_profile] * blocks)
    yield (
        not spreads,
        "channel.delay_spread_ns",
        "except on an NTN-TDL profile. These taps have their own delays",
    )
    yield (
        never,
        "channel.profile",
        "without a line of sight, where channel.nlos_profile gives the taps",
    )
    sets_losses = job.has_budget and keys.environment is None
    yield bool(keys.taps) and not sets_losses, "channel.profile", "with channel.taps"
    yield (
        not blocks and (not never or bool(keys.taps)),
        "channel.nlos_profile",
        "where no frame takes it: see channel.environment and channel.line_of_sight",
    )
    yield not blocks, "channel.los_correlation_s", "unless an environment's line of sight is random"
    yield keys.environment is None, "channel.line_of_sight", "without channel.environment"
    shadows = keys.environment or (
        keys.profile in PROFILES and PROFILES[keys.profile].shadow_sigma_db
    )
    yield (
        not shadows,
        "channel.shadowing channel.shadow_correlation_s",
        f"on {keys.profile}, which has no shadowing",
    )
    yield not keys.shadowing, "channel.shadow_correlation_s", "with shadowing off"
    if not job.has_budget:
        why = "with no link budget. Sweep the elevation, or simulate a pass"
        tabled = keys.environment is not None and spreads and keys.delay_spread_ns is None
        yield not tabled and not never, "channel.environment", why
        yield not never, "channel.line_of_sight", why
        moves = keys.terminal_speed_m_s > 0 and job.command != "channel_indices"
        yield not tabled and not moves, "link.carrier_ghz", why


def _doppler(job: Job) -> Iterator[Rule]:
    keys = job.scenario.doppler
    tracks, predicts = (
        keys.compensation == "tracking",
        keys.compensation in ("ephemeris", "tracking"),
    )
    why = f'under doppler.compensation = "{keys.compensation}"'
    yield tracks, "doppler.offset_hz", f"{why}, whose loop removes it"
    yield not tracks, "doppler.tracking_time_s doppler.tracking_noise_hz", why
    yield not predicts, "doppler.update_s", why
    steers = job.runs(Predictive) or (job.adapts and job.scenario.channel.environment is not None)
    yield not (predicts or steers), "doppler.terminal_tle doppler.terminal_age_days", why
    yield (
        not job.flies and not (tracks and bool(keys.offset_hz)),
        "doppler.compensation",
        "with no orbit, where the residual is doppler.offset_hz",
    )


def _waveform(job: Job) -> Iterator[Rule]:
    pulsed = [mode for mode in job.modes if not mode.ofdm]
    shaping = "waveform.model waveform.detector waveform.rolloff waveform.pulse_span_symbols"
    own = job.scenario.waveform.own_detector is not None
    yield own, "waveform.detector waveform.decoder_feedback", "with your own detector"
    yield not pulsed, shaping + " -waveform.model" * job.is_sampled, "on OFDM modes"
    yield all(m.rolloff for m in pulsed), "waveform.rolloff", "where every mode has its own"
    yield len(pulsed) == len(job.modes), "waveform.prefix_ratio", "with no OFDM mode"
    yield (
        not any(m.code_rate for m in pulsed),
        "waveform.decoder_feedback",
        "with no coded mode for `ep`",
    )
    named = job.command in ("papr", "frame") and all("@" in mode.name for mode in job.modes)
    yield named, "waveform.modulation", "where every mode names its own"


def _bursts(job: Job) -> Iterator[Rule]:
    keys, detector = job.scenario.amplifier, job.scenario.waveform.detector
    yield (
        not job.is_sampled,
        "amplifier receiver run.burst_frames waveform.fineness waveform.afdm_c1",
        'unless waveform.model is "sampled"',
    )
    if not job.is_sampled:
        return
    yield True, "waveform.pulse_span_symbols", "on the sampled model, which never cuts the pulse"
    yield not job.flies, "doppler", "on a receiver that is told the paths, and tunes to them"
    shaped = "waveform.guard_carriers waveform.window_ratio"
    yield not any(mode.ofdm for mode in job.modes), shaped, "with no OFDM mode"
    yield all(m.waveform != "afdm" for m in job.modes), "waveform.afdm_c1", "with no AFDM mode"
    driving = "amplifier -amplifier.model -amplifier.min_aclr_db"
    yield keys.model == "none", driving, "with no amplifier.model"
    yield keys.model != "rapp", "amplifier.smoothness", 'unless amplifier.model is "rapp"'
    yield keys.model != "table", "amplifier.curve", 'unless amplifier.model is "table"'
    why = "under predistortion, which makes every amplifier a perfect limiter"
    yield keys.predistortion, "amplifier.smoothness amplifier.curve", why
    searched = any(map(is_searched, job.modes))
    if detector == TRELLIS and not searched:
        yield (
            True,
            "waveform.detector",
            "beyond that of `ep`, with no uncoded mode that it can search",
        )


def _controller(job: Job) -> Iterator[Rule]:
    scenario, why = job.scenario, "on the policies that are run"
    keys = scenario.controller
    named = job.sweeps and bool(scenario.sweep.modes or scenario.sweep.policies)
    yield named and not job.adapts, "controller.modes", "where the sweep names its own modes"
    yield not job.has_thresholds, "controller.thresholds_db", "where no policy reads thresholds"
    aims = (
        job.flies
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
    ladder = job.runs(Ladder)
    yield not (job.flies or ladder), "controller.snr_error_db", why
    yield not ladder, "controller.margin_db controller.min_dwell_s", why
    yield not (ladder if job.flies else job.runs()), "controller.hysteresis_db", why
    yield not job.runs(Olla), "controller.olla_step_db", why
    yield not job.adapts, "controller.switch_cost_s", why
    yield (
        keys.min_dwell_s <= scenario.run.epoch_s,
        "controller.min_dwell_s",
        "unless it is over run.epoch_s",
    )
