"""Warnings for a model that is used outside its range. Each names the mend."""

from collections.abc import Sequence

import numpy as np

from leo_pass.execution.messages import Messages
from leo_pass.pipeline.radio import Radio
from orbits import Site
from orbits.doppler import Compensation
from phy.arrays import Flags, Floats
from phy.bursts.link import BurstLink
from phy.channel import budget, weather
from phy.channel.fading import PROFILES, Channel
from phy.channel.land_mobile import LandMobileChannel
from phy.channel.losses import LinkBudget
from phy.channel.propagation import PropagationModel
from phy.channel.transceivers import STANDARD_K
from phy.link import OFDM, SAMPLED, Link
from phy.receivers.synchronisation.search_ranges import ACQUISITION_RANGE, LATEST_TAP

_LEAKY_DOPPLER = 0.1
_COSTLY_FER = 0.01
_TOLD_SHIFT = 0.01  # of the band
_USUAL_GAS_DB, _USUAL_SCINTILLATION_DB = 0.22, 0.13  # the paper's, which are the defaults
# Carriers for which each set of figures was made, in GHz.
_NTN_BANDS_GHZ = ((1.5, 4.0), (17.0, 40.0))
_SCINTILLATION_TABLE_GHZ = (15.0, 25.0)  # it goes as f^(7/12), so these are within 16% of it
_IONOSPHERE_GHZ = 6.0
_HIGH_GROUND_M = 300.0
_LONG_STEP_DEG = 20.0
_NEAR_CARRIER, _LEAST_ROAD_DEG, _NEAR_DEG = 1.47, 20.0, 20.0  # 2.2 GHz serves down to 1.5


def of_frames(
    propagation: PropagationModel,
    links: Sequence[Link],
    channels: Sequence[Channel],
    greatest_residual_hz: float,
    messages: Messages,
) -> None:
    """The waveform models, on these channels."""
    spacing_hz = links[0].spacing_hz
    doppler_hz = greatest_residual_hz + max(channel.max_doppler_hz for channel in channels)
    if any(k.model == "separable" for k in links) and doppler_hz > _LEAKY_DOPPLER * spacing_hz:
        messages.warn(
            "leakage",
            f"Doppler reaches {doppler_hz / spacing_hz:.2g} of the subcarrier spacing. Above "
            f"{_LEAKY_DOPPLER} the separable model understates throughput, since energy that leaks "
            "between subcarriers is lost to it. Draw no conclusion about Doppler from it; use "
            'waveform.model = "exact".',
        )
    if isinstance(links[0], BurstLink):
        _of_bursts(links[0], channels, greatest_residual_hz, messages)
    echo_s = max(max(channel.delays_s) for channel in channels)
    for link in links:
        if link.model == OFDM and echo_s * spacing_hz > link.prefix_ratio:
            messages.warn(
                "prefix",
                f"An echo of {echo_s * 1e6:.3g} µs outlasts OFDM's prefix of "
                f"{link.prefix_ratio / spacing_hz * 1e6:.3g} µs, so its symbols interfere and its "
                f"errors have a floor. Raise waveform.prefix_ratio to {echo_s * spacing_hz:.3g} or "
                "more, or lower waveform.subcarrier_spacing_khz.",
            )
        if link.model not in (OFDM, SAMPLED) and echo_s * spacing_hz > link.alpha / 2:
            messages.warn(
                "echo",
                f"An echo of {echo_s * 1e6:.3g} µs is over half a slot late. It would reach the "
                "next frame, but each frame is simulated alone, and that energy is lost. Lower "
                "waveform.subcarrier_spacing_khz.",
            )
    carrier_ghz = propagation.carrier_ghz
    if propagation.environment and not any(a <= carrier_ghz <= b for a, b in _NTN_BANDS_GHZ):
        messages.warn(
            "band",
            f"channel.environment has tables for 1.5 to 4 GHz and for 17 to 40 GHz. At "
            f"{carrier_ghz:g} GHz it takes the {propagation.band}-band ones unchanged. "
            "For figures of your own, unset it and give channel.taps and link.margin_db.",
        )


def of_budget(
    link: LinkBudget,
    propagation: PropagationModel,
    site: Site,
    elevation_deg: Floats,
    messages: Messages,
) -> None:
    """The losses, at these elevations."""
    if propagation.road:
        _of_road(propagation.road, link.carrier_ghz, elevation_deg, messages)
    elif propagation.environment is None and propagation.profile not in PROFILES:
        messages.warn(
            "environment",
            f"{propagation.profile} gives taps only, so there is no clutter or shadowing. "
            "Set channel.environment to have TR 38.811's.",
        )
    if elevation_deg.min() < budget.HOLD_ELEVATION_DEG - 1e-3:
        messages.warn(
            "horizon",
            f"Below {budget.HOLD_ELEVATION_DEG:g}° the atmosphere's losses keep their value there, "
            "and refraction is left out, so the SNR is too high. Stay above it "
            "(site.min_elevation_deg), or add to link.margin_db.",
        )
    if link.weather is None:
        _of_fixed_losses(link, messages)
    else:
        _of_weather(link, site, messages)


def of_epochs(
    epoch_s: float, links: Sequence[Link], climbs_deg: Floats, messages: Messages
) -> None:
    frame_s = max(link.frame_s * link.sample_frames for link in links)
    what = "burst" if isinstance(links[0], BurstLink) else "frame"
    if frame_s > epoch_s:
        messages.warn(
            "short epochs",
            f"A {what} lasts {frame_s:.3g} s, which is longer than run.epoch_s, so no real link "
            "could change its mode so often. Raise run.epoch_s.",
        )
    if (step_deg := np.abs(climbs_deg).max(initial=0.0)) > _LONG_STEP_DEG:
        messages.warn(
            "long epochs",
            f"The elevation moves by up to {step_deg:.0f}° within an epoch, while the SNR is held "
            "at its value at the start. Lower run.epoch_s.",
        )


def of_travel(propagation: PropagationModel, epoch_s: float, messages: Messages) -> None:
    if propagation.road and epoch_s > (state_s := propagation.correlation_s(los=False)) / 4:
        messages.warn(
            "travel",
            f"A bad state of channel.mobile lasts about {state_s:.2g} s, and its level is held for "
            f"each epoch of {epoch_s:g} s. Fades then seem longer, and an adaptive policy too "
            "quick. "
            "Lower run.epoch_s, and give controller.decision_s or feedback_delay_s.",
        )


def of_capacity(beyond: Flags, radio: Radio, messages: Messages) -> None:
    """`beyond` marks results whose whole interval lies over Shannon's limit."""
    if not beyond.any():
        return
    causes = {
        "the separable model needs a band wider by its roll-off": radio.frame.model == "separable",
        "a packed mode radiates 1/α more power": radio.power.convention == "symbol_energy",
        "a lone frame borrows the silence around it": not radio.is_sampled,
        "the paper's pulses reach a little beyond the band": radio.is_sampled,
    }
    messages.warn(
        "shannon",
        "Some throughput is over Shannon's limit for this band and SNR, which no real link can "
        f"reach. Here {'; '.join(cause for cause, holds in causes.items() if holds)}. Check with "
        'waveform.model = "sampled" and link.power = "average_power".',
    )


def of_doppler_rate(
    mode: str,
    rates_hz_s: Floats,
    steady_fer: Floats,
    added_fer: Floats,
    compensation: Compensation,
    messages: Messages,
) -> None:
    """What the Doppler rate adds to a mode's frame error rate, in some epochs with those rates."""
    # Near a threshold, two calibrations differ by chance.
    if not (costly := (added_fer > _COSTLY_FER) & (added_fer > 2 * steady_fer)).any():
        return
    mend = 'Set doppler.compensation = "ephemeris" with a short doppler.update_s'
    if compensation.retunes:
        mend = "Lower doppler.update_s" + ", or the loop's noise" * (
            compensation.compensation == "tracking"
        )
    messages.warn(
        "doppler rate",
        f"The receiver cannot follow the frequency within a burst, at Doppler rates from "
        f"{rates_hz_s[costly].max(axis=1).min() / 1e3:.2g} kHz/s. That costs mode {mode} up to "
        f"{added_fer[costly].max():.0%} of its frames. Throughput and availability include the "
        f"loss, but thresholds and margins do not. {mend}, or widen the band.",
    )


def of_stretch(residuals_hz: Floats, free_hz: float, radio: Radio, messages: Messages) -> None:
    """`free_hz` is the residual beyond which a receiver with pilots may lose frames."""
    if ((residuals_hz > free_hz) & (residuals_hz <= radio.acquisition_range_hz)).any():
        messages.warn(
            "stretch",
            "The Doppler that is left stretches a burst by about a sample or more, so the receiver "
            "may lose its timing. Throughput and availability include any loss, but thresholds and "
            "margins do not. Lower run.burst_frames, or see doppler.compensation.",
        )


def _of_bursts(
    link: BurstLink, channels: Sequence[Channel], residual_hz: float, messages: Messages
) -> None:
    shift, echo = residual_hz / link.band_hz, max(max(c.delays_s) for c in channels) * link.band_hz
    if not link.pilots and shift > _TOLD_SHIFT:
        messages.warn(
            "retuning",
            f"The residual Doppler reaches {shift:.2g} of the band. This receiver is told the "
            "paths, so it removes any shift at no cost. To judge compensation, set "
            'receiver.channel = "pilots".',
        )
    if link.pilots and shift > ACQUISITION_RANGE:
        messages.warn(
            "reach",
            f"The residual Doppler reaches {shift:.2g} of the band, and the receiver finds bursts "
            f"within {ACQUISITION_RANGE}. Beyond that they are missed. See doppler.compensation.",
        )
    if link.pilots and echo > LATEST_TAP:
        messages.warn(
            "late echo",
            f"An echo is {echo:.0f} samples late, and the receiver looks for them up to {LATEST_TAP}. "
            "It counts as interference. Narrow the band.",
        )


def _of_road(
    road: LandMobileChannel, carrier_ghz: float, elevation_deg: Floats, messages: Messages
) -> None:
    if not 1 / _NEAR_CARRIER <= carrier_ghz / road.carrier_ghz <= _NEAR_CARRIER or carrier_ghz > 20:
        messages.warn(
            "road band",
            f"channel.mobile holds from 1.5 to 20 GHz, and its nearest sets were measured at "
            f"{road.carrier_ghz:g} GHz. At {carrier_ghz:g} GHz it takes them unchanged.",
        )
    apart_deg = abs(elevation_deg - np.array(road.elevations_deg)[road.nearest(elevation_deg)])
    if elevation_deg.min() < _LEAST_ROAD_DEG - 1e-3 or apart_deg.max() > _NEAR_DEG:
        measured = ", ".join(f"{each:g}°" for each in road.elevations_deg)
        messages.warn(
            "road elevation",
            f"channel.mobile holds from {_LEAST_ROAD_DEG:g}° up, and its {road.name} sets were "
            f"measured at {measured}. From {elevation_deg.min():.0f}° to "
            f"{elevation_deg.max():.0f}° "
            "it takes the nearest unchanged. See site.min_elevation_deg.",
        )


def _of_fixed_losses(link: LinkBudget, messages: Messages) -> None:
    standard_db = budget.standard_zenith_gas_db(link.carrier_ghz)
    # A user's own figure may be for a dry or high site, so it gets more room than the default.
    unset = link.zenith_gas_db == _USUAL_GAS_DB
    too_low = standard_db > (2 * link.zenith_gas_db if unset else 4 * link.zenith_gas_db + 1)
    if too_low or (unset and standard_db < link.zenith_gas_db / 2):
        messages.warn(
            "gas",
            f"link.zenith_gas_db is {link.zenith_gas_db:g}, and does not follow the carrier. At "
            f"{link.carrier_ghz:g} GHz, ITU-R P.676 gives about {standard_db:.3g} dB at sea level. "
            "Set it to your site's figure or, from 1 to 55 GHz, set weather.exceedance_percent.",
        )
    low_ghz, high_ghz = _SCINTILLATION_TABLE_GHZ
    if isinstance(link.scintillation_db, str) and not low_ghz <= link.carrier_ghz <= high_ghz:
        messages.warn(
            "scintillation",
            f'link.scintillation_db = "tr38811" is a table for 20 GHz, but the carrier is '
            f"{link.carrier_ghz:g} GHz. Give a number, such as the report's 2.2 dB for S band, or "
            "set weather.exceedance_percent.",
        )
    if link.scintillation_db == _USUAL_SCINTILLATION_DB and link.carrier_ghz < _IONOSPHERE_GHZ:
        messages.warn(
            "ionosphere",
            f"link.scintillation_db is {link.scintillation_db:g}, a figure for Ka band. Below "
            f"{_IONOSPHERE_GHZ:g} GHz the ionosphere adds more: TR 38.821 takes 2.2 dB at 2 GHz. "
            "Set it to your own figure.",
        )


def _of_weather(link: LinkBudget, site: Site, messages: Messages) -> None:
    if link.carrier_ghz < _IONOSPHERE_GHZ:
        messages.warn(
            "ionosphere",
            "The weather model replaces link.scintillation_db, and has no ionospheric "
            "scintillation, which matters below 6 GHz. Put that loss in link.margin_db.",
        )
    if link.direction == "downlink" and link.transceivers.system_temperature_k is None:
        messages.warn(
            "sky noise",
            "What rain's noise costs depends on the system's temperature, and only the G/T is "
            f"given, so {STANDARD_K:g} K is assumed. Give link.system_temperature_k too.",
        )
    if not site.altitude_m:
        ground_m = weather.ground_height_m(site.latitude_deg, site.longitude_deg)
        if ground_m > _HIGH_GROUND_M:
            messages.warn(
                "ground",
                f"No altitude is given for {site.latitude_deg:g}, {site.longitude_deg:g}, so its "
                f"weather is for the {ground_m:,.0f} m of ITU-R's map. Give the site's altitude_m.",
            )
