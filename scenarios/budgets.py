"""From the keys of [link], in any of a datasheet's forms, to an EIRP and a G/T."""

import math
from collections.abc import Iterator

from phy.channel.ends import PAPER_K, STANDARD_K, Ends, system_temperature_k
from scenarios.schema import Link, Scenario

_AGREEING_DB = 0.15  # three figures of a datasheet, each rounded to a tenth
_EIRPS = "eirp_dbw", "eirp_density_dbw_per_mhz"
_TRANSMITTER, _RECEIVER = (*_EIRPS, "tx_gain_dbi"), ("g_over_t_db_per_k", "rx_gain_dbi")


def bandwidth_hz(scenario: Scenario) -> float:
    return scenario.waveform.subcarriers * scenario.waveform.subcarrier_spacing_khz * 1e3


def ends_of(scenario: Scenario) -> Ends:
    link, band_hz = scenario.link, bandwidth_hz(scenario)
    power_dbw, temperature_k = link.tx_power_dbm - 30, _temperature_k(link)
    if not _given(link, *_TRANSMITTER):
        if not _given(link, "system_temperature_k", "antenna_temperature_k"):
            temperature_k = PAPER_K * 10 ** (link.noise_figure_db / 10)
        eirp_dbw = power_dbw + link.antenna_gain_db
        return Ends(eirp_dbw, -_db(temperature_k), band_hz, power_dbw, temperature_k, True)
    stated_dbw = _stated_eirp_dbw(link, band_hz)
    eirp_dbw = power_dbw + (link.tx_gain_dbi or 0.0) if stated_dbw is None else stated_dbw
    sent = power_dbw if stated_dbw is None else None
    if (merit := link.g_over_t_db_per_k) is None:
        merit = (link.rx_gain_dbi or 0.0) - _db(temperature_k)
    elif link.rx_gain_dbi is not None:
        temperature_k = 10 ** ((link.rx_gain_dbi - merit) / 10)
    elif not _given(link, "system_temperature_k", "antenna_temperature_k"):
        return Ends(eirp_dbw, merit, band_hz, sent)
    return Ends(eirp_dbw, merit, band_hz, sent, temperature_k)


def budget_problems(scenario: Scenario) -> Iterator[str]:
    """A figure may be given twice over, as datasheets do, if the two agree."""
    link = scenario.link
    sending, receiving = _given(link, *_TRANSMITTER), _given(link, *_RECEIVER)
    if len(eirps := _given(link, *_EIRPS)) > 1:
        yield f'{_and(eirps)} both give the EIRP. Set one of them to "none".'
    if sending and not receiving:
        yield f"{_and(sending)} leaves out the receiver. Give {_or(_RECEIVER)} too."
    if receiving and not sending:
        yield f"{_and(receiving)} leaves out the transmitter. Give {_or(_TRANSMITTER)} too."
    if sending and _given(link, "antenna_gain_db"):
        yield (
            f"link.antenna_gain_db is the sum of both antennas' gains, which "
            f'{_and(sending + receiving)} give already. Change those, or set them to "none".'
        )
    stated_dbw = _stated_eirp_dbw(link, bandwidth_hz(scenario))
    if stated_dbw is not None and link.tx_gain_dbi is not None:
        made_dbw = link.tx_power_dbm - 30 + link.tx_gain_dbi
        yield from _differing(eirps, stated_dbw, ["tx_power_dbm", "tx_gain_dbi"], made_dbw, "dBW")
    elif eirps and _given(link, "tx_power_dbm"):
        yield _idle("tx_power_dbm", eirps[0], "tx_gain_dbi")
    parts = _given(link, "antenna_temperature_k", "noise_figure_db")
    if link.system_temperature_k is not None and parts:
        pair = ["antenna_temperature_k", "noise_figure_db"]
        stated = ["system_temperature_k"], _db(link.system_temperature_k)
        yield from _differing(*stated, pair, _db(_from_parts_k(link)), "dBK")
    noise = _given(link, "system_temperature_k") or parts
    if link.g_over_t_db_per_k is not None and link.rx_gain_dbi is not None and noise:
        made = ["rx_gain_dbi", *noise], link.rx_gain_dbi - _db(_temperature_k(link))
        yield from _differing(["g_over_t_db_per_k"], link.g_over_t_db_per_k, *made, "dB/K")
    elif link.g_over_t_db_per_k is not None and noise == ["noise_figure_db"]:
        yield _idle("noise_figure_db", "g_over_t_db_per_k", "rx_gain_dbi")


def _given(link: Link, *names: str) -> list[str]:
    return [name for name in names if getattr(link, name) != Link.model_fields[name].default]


def _stated_eirp_dbw(link: Link, band_hz: float) -> float | None:
    density = link.eirp_density_dbw_per_mhz
    return link.eirp_dbw if density is None else density + _db(band_hz / 1e6)


def _temperature_k(link: Link) -> float:
    return link.system_temperature_k or _from_parts_k(link)


def _from_parts_k(link: Link) -> float:
    return system_temperature_k(link.antenna_temperature_k or STANDARD_K, link.noise_figure_db)


def _differing(
    whole: list[str], stated: float, parts: list[str], made: float, unit: str
) -> Iterator[str]:
    if abs(stated - made) > _AGREEING_DB:
        yield (
            f"{_and(whole)} gives {stated:.2f} {unit}, but {_and(parts)} make {made:.2f}. Correct "
            f'one, or set {_and(whole)} to "none".'
        )


def _idle(name: str, whole: str, other_part: str) -> str:
    return (
        f'link.{name} has no effect beside link.{whole}. Change that, or set it to "none" and '
        f"give link.{other_part}."
    )


def _and(names: list[str]) -> str:
    return " and ".join(f"link.{name}" for name in names)


def _or(names: tuple[str, ...]) -> str:
    return " or ".join(f"link.{name}" for name in names)


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
