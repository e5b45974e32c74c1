from fractions import Fraction

import pytest

from controller.modes import parse_mode

MODULATIONS = ("bpsk", "qpsk", "16qam")


def parse(value):
    return parse_mode(value, "qpsk", MODULATIONS)


@pytest.mark.parametrize(
    ("given", "name", "fields"),
    [
        (0.9, "0.9", ("qpsk", None, 0.9, False)),
        (1, "1.0", ("qpsk", None, 1.0, False)),
        ("16QAM-3/4 @ 0.90", "16qam-3/4@0.9", ("16qam", Fraction(3, 4), 0.9, False)),
        ("qpsk-2/4@ofdm", "qpsk-1/2@ofdm", ("qpsk", Fraction(1, 2), 1.0, True)),
        ("bpsk", "bpsk@1.0", ("bpsk", None, 1.0, False)),
    ],
)
def test_a_mode_names_a_modulation_a_rate_and_a_packing(given, name, fields):
    mode = parse(given)
    assert mode.name == name
    assert (mode.modulation, mode.code_rate, mode.alpha, mode.ofdm) == fields


def test_two_spellings_are_one_mode():
    assert parse("qpsk@0.9") == parse(0.9) != parse("16qam@0.9")
    assert parse("qpsk@ofdm") != parse(1.0)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (1.1, "from 0.5 to 1"),
        (float("nan"), "no modulation"),
        ("qpsk@nan", "from 0.5 to 1"),
        ("256qam@1", "no modulation"),
        ("qpsk-4/3@1", "between 0 and 1"),
        ("qpsk-1/0@1", "between 0 and 1"),
        ("qpsk@fast", "is not a mode"),
    ],
)
def test_a_wrong_mode_says_why(given, words):
    with pytest.raises(ValueError, match=words):
        parse(given)
