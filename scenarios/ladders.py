"""The standards' ladders of modes, which a list of modes may name."""

from fractions import Fraction

from phy.data import read_table

_NR_TABLES = {"nr-64qam": "1", "nr-256qam": "2"}
_NR_MODULATIONS = {"2": "qpsk", "4": "16qam", "6": "64qam", "8": "256qam"}
LADDERS = ("dvbs2", *_NR_TABLES)


def ladder_modes(text: str) -> list[str] | None:
    """The modes of "dvbs2" or "nr-64qam@ofdm", in the standard's order. None for no ladder."""
    given, _, packing = text.lower().replace(" ", "").partition("@")
    name = next((each for each in LADDERS if _folded(each) == _folded(given)), None)
    if name is None:
        return None
    if name in _NR_TABLES:
        steps = [
            (_NR_MODULATIONS[row["bits_per_symbol"]], Fraction(row["rate_x1024"]) / 1024)
            for row in read_table("nr_mcs")
            if row["table"] == _NR_TABLES[name]
        ]
    else:
        rows = read_table("dvbs2_modcod")
        steps = [(row["modulation"].lower(), Fraction(row["code_rate"])) for row in rows]
    return [f"{modulation}-{rate}@{packing or 1.0}" for modulation, rate in steps]


def _folded(name: str) -> str:
    return name.replace("-", "").replace("_", "")
