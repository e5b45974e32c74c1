"""Mode names, such as 0.9, "16qam-3/4@0.9", "qpsk@ofdm" or "qpsk@sc:0.9/0.05"."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from fractions import Fraction

LEAST_ALPHA, LEAST_ROLLOFF = 0.5, 0.01
WAVEFORM_NAME = re.compile(r"[a-z_][a-z0-9_]{0,39}")
_EXAMPLES = "0.9, 16qam-3/4@0.9, qpsk@sc:0.9/0.05 or qpsk@ofdm"
_FORM = re.compile(
    r"(?P<modulation>[a-z0-9]*[a-z])(?:-(?P<numerator>\d{1,4})/(?P<denominator>\d{1,4}))?"
    r"(?:@(?P<packing>.+))?"
)


@dataclass(frozen=True)
class Mode:
    """A modulation, a code rate, a waveform and a packing factor α.

    Two spellings of one mode, such as 0.9 and "qpsk@0.9" on a QPSK link, are equal.
    """

    name: str = field(compare=False)
    modulation: str
    code_rate: Fraction | None
    alpha: float
    ofdm: bool = False
    waveform: str | None = None  # a serial one's name
    rolloff: float | None = None  # None for the scenario's


def parse_mode(value: object, default_modulation: str, modulations: Collection[str]) -> Mode:
    """Read a mode. A ValueError says what is wrong with it."""
    text = str(value).strip().lower().replace(" ", "")
    form = _FORM.fullmatch(text)
    if form is None:
        return _packed_mode("", default_modulation, None, text, value)
    modulation = name = form["modulation"]
    if modulation not in modulations:
        raise ValueError(
            f"mode {value!r} names no modulation that we have ({', '.join(modulations)}). "
            f"Write a mode like {_EXAMPLES}"
        )
    rate = None
    if form["numerator"]:
        if not 0 < int(form["numerator"]) < int(form["denominator"]):
            raise ValueError(f"the code rate of mode {value!r} must lie between 0 and 1, like 3/4")
        rate = Fraction(int(form["numerator"]), int(form["denominator"]))
        name += f"-{rate}"
    if form["packing"] == "ofdm":
        return Mode(f"{name}@ofdm", modulation, rate, 1.0, ofdm=True)
    return _packed_mode(f"{name}@", modulation, rate, form["packing"] or "1", value)


def _packed_mode(
    name_prefix: str, modulation: str, rate: Fraction | None, text: str, value: object
) -> Mode:
    """The mode whose packing is `text`, written as [waveform:]α[/roll-off]."""
    waveform, colon, numbers = text.rpartition(":")
    try:
        alpha, *rolloff = map(float, numbers.split("/", 1))
        if colon and (waveform == "ofdm" or not WAVEFORM_NAME.fullmatch(waveform)):
            raise ValueError
    except ValueError:
        raise ValueError(f"{value!r} is not a mode. Write one like {_EXAMPLES}") from None
    if not LEAST_ALPHA <= alpha <= 1:
        raise ValueError(f"the packing factor of mode {value!r} must be from {LEAST_ALPHA} to 1")
    if rolloff and not LEAST_ROLLOFF <= rolloff[0] <= 1:
        raise ValueError(f"the roll-off of mode {value!r} must be from {LEAST_ROLLOFF} to 1")
    name = f"{name_prefix}{waveform}{colon}{'/'.join(map(str, [alpha, *rolloff]))}"
    return Mode(name, modulation, rate, alpha, False, waveform or None, *rolloff)
