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


@pytest.mark.parametrize(
    ("given", "name", "fields"),
    [
        ("16QAM-3/4@SC:1/.05", "16qam-3/4@sc:1.0/0.05", (1.0, "sc", 0.05)),
        ("qpsk@my_own2:0.90", "qpsk@my_own2:0.9", (0.9, "my_own2", None)),
        ("otfs:0.8", "otfs:0.8", (0.8, "otfs", None)),
        ("qpsk@0.9/0.1", "qpsk@0.9/0.1", (0.9, None, 0.1)),
    ],
)
def test_a_mode_may_name_a_waveform_and_a_rolloff(given, name, fields):
    mode = parse(given)
    assert (mode.name, (mode.alpha, mode.waveform, mode.rolloff)) == (name, fields)
    assert parse(name) == mode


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
        ("qpsk@ofdm:0.9", "is not a mode"),
        ("qpsk@:0.9", "is not a mode"),
        ("qpsk@sc:0.9/0.1/2", "is not a mode"),
        ("qpsk@sc:0.9/0", "roll-off"),
    ],
)
def test_a_wrong_mode_says_why(given, words):
    with pytest.raises(ValueError, match=words):
        parse(given)
