import pytest

from orbits.numbers import parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" −4,4 ", -4.4),
        ("0,125", 0.125),
        (".5E-3", 5e-4),
        ("1 234,5", 1234.5),
        ("+7.", 7),
        ("1.234", 1.234),
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_0", "1,234", "1.234,5", "1 2", "٣"])
def test_ambiguous_numbers_are_refused(text):
    with pytest.raises(ValueError, match=r"finite number|ambiguous"):
        parse_number(text)
