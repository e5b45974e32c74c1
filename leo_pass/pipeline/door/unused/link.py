"""Keys of the orbit, the budget and the channel that other keys make idle."""

from collections.abc import Iterator

from controller.policies.predictive import Predictive
from leo_pass.pipeline.door.unused.job import Job, Rule
from orbits.circular import lead_s
from phy.channel.fading import PROFILES
from phy.hardware.oscillator import named_phase_noise


def orbit(job: Job) -> Iterator[Rule]:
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


def budget(job: Job) -> Iterator[Rule]:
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


def channel(job: Job) -> Iterator[Rule]:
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
        labels = job.command.startswith("record")  # the recording's frequency
        yield not (tabled or moves or labels or _scales_noise(job)), "link.carrier_ghz", why


def _scales_noise(job: Job) -> bool:
    """Whether the carrier moves the phase noise."""
    given = job.scenario.oscillator.phase_noise
    named = isinstance(given, str) and job.has_pilots
    return named and named_phase_noise(str(given), 1.0) != named_phase_noise(str(given), 2.0)


def doppler(job: Job) -> Iterator[Rule]:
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
        job.command != "record at" and not job.flies and not (tracks and bool(keys.offset_hz)),
        "doppler.compensation",
        "with no orbit, where the residual is doppler.offset_hz",
    )
