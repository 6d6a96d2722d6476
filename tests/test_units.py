import pytest

from nfpr import InputError
from nfpr.units import format_frequency, parse_frequency, parse_length, parse_lengths


@pytest.mark.parametrize(
    ("text", "metres"), [("0.16", 0.16), ("160mm", 0.16), (" 2 IN ", 0.0508), ("2.5lambda", 0.25)]
)
def test_lengths(text, metres):
    assert parse_length(text, 2_997_924_580) == pytest.approx(metres)


def test_a_last_unit_holds_for_the_whole_list():
    assert parse_lengths("180x120mm", "x") == pytest.approx([0.18, 0.12])
    assert parse_lengths("10mm,-0.2,3cm", ",") == pytest.approx([0.01, -0.2, 0.03])


@pytest.mark.parametrize("text", ["", "nan", "1e999", "3 parsec", "1,5", "2lambda"])
def test_bad_lengths(text):
    with pytest.raises(InputError, match="length"):
        parse_length(text)


def test_frequencies():
    assert parse_frequency("8GHz") == parse_frequency(8e9) == 8e9
    assert format_frequency(2.45e9) == "2.45 GHz"
    with pytest.raises(InputError, match="positive"):
        parse_frequency("0")
