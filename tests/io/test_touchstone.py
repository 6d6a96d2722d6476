import re

import numpy as np
import pytest

from nfpr import InputError
from nfpr.io.instruments import parse_instrument
from nfpr.io.instruments.common import Hints
from nfpr.io.parsing.text import TextFile


def parse(content, name="a.ts"):
    parsed = parse_instrument(TextFile(name, content, ""), Hints())
    return parsed.frequencies_hz[0], {trace.name: trace.values[0] for trace in parsed.traces}


def version_2(keywords, data, options="# GHz S RI", ports=2):
    return (
        f"[Version] 2.1\n{options}\n[Number of Ports] {ports}\n{keywords}\n"
        f"[Number of Frequencies] 1\n[Network Data]\n10 {data}\n[End]\n"
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("#", 3 * np.exp(4j * np.pi / 180)),
        ("#GHz S RI 50", 3 + 4j),
        ("# R 50 75 RI", 3 + 4j),
        ("# ghz s ri R=50.0 ! note", 3 + 4j),
        ("#\n# GHz S RI R (50+0j)\n# Hz S DB", 3 + 4j),
        ("! note\n" * 500 + "# RI", 3 + 4j),
    ],
    ids=range(6),
)
def test_option_lines(options, expected):
    frequency_hz, found = parse(f"{options}\n10 1 2 3 4 5 6 7 8\n5 1 0.5 30 0.2\n", "a.s2p")
    assert (frequency_hz, found["S21"]) == pytest.approx((1e10, expected))


@pytest.mark.parametrize(
    ("shape", "entries"), [("Lower", [11, 21, 22, 31, 32, 33]), ("Upper", [11, 21, 31, 22, 32, 33])]
)
def test_triangles_are_symmetric(shape, entries):
    data = "\n".join(f"{entry} 0" for entry in entries)
    found = parse(version_2(f"[Matrix Format] {shape}", data, ports=3))[1]
    assert found == {f"S{i}{j}": 10 * max(i, j) + min(i, j) for i in (1, 2, 3) for j in (1, 2, 3)}


@pytest.mark.parametrize(("order", "s21"), [("12_21", 3), ("21_12", 2)])
def test_the_order_of_two_ports_among_other_keywords(order, s21):
    keywords = f"[Begin Information]\n[Network Data]\nany\n[End Information]\n[Two-Port Data Order] {order}"
    text = version_2(keywords, "1 0 2\n0 3 0 4 0\n[Noise Data]\n4 .7 .6 69 19")
    assert parse(text)[1]["S21"] == s21


@pytest.mark.parametrize("parameter", "ZYHG")
@pytest.mark.parametrize("version", [1, 2])
def test_a_tee_of_resistors_in_each_kind_of_parameter(parameter, version):
    (left, shunt, right), (first, second) = (10, 40, 25), (50, 50 if version == 1 else 75)
    z = np.array([[left + shunt, shunt], [shunt, right + shunt]]) / (50 if version == 1 else 1)
    h = np.array([[np.linalg.det(z), z[0, 1]], [-z[1, 0], 1]]) / z[1, 1]
    matrix = {"Z": z, "Y": np.linalg.inv(z), "H": h, "G": np.linalg.inv(h)}[parameter]
    data, options = " ".join(f"{n} 0" for n in matrix.T.ravel()), f"# GHz {parameter} RI R 50"
    text = (
        f"{options}\n10 {data}" if version == 1 else version_2("[Reference] 50\n75", data, options)
    )
    middle = 1 / (1 / shunt + 1 / (right + second))
    divided = middle / (first + left + middle) * second / (right + second)
    found = parse(text)[1]
    assert found["S11"] == pytest.approx((left + middle - first) / (left + middle + first))
    assert [found["S21"], found["S12"]] == pytest.approx(
        [2 * divided * np.sqrt(first / second)] * 2
    )


def test_mixed_modes_are_named():
    found = parse(
        version_2("[Mixed-Mode Order] D1,2 C1,2\n[Two-Port Data Order] 12_21", "1 0 2 0 3 0 4 0")
    )
    assert found[1] == {"Sdd11": 1, "Sdc11": 2, "Scd11": 3, "Scc11": 4}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (version_2("", "1 0 2 0 3 0 4"), "line 7: 8 numbers, where 2 ports need 9"),
        (version_2("", "1 0\n11 1 0", ports=1), "it holds 2 of 1 frequencies"),
        (version_2("[Reference] 1 2 3", "1 0 2 0 3 0 4 0"), "needs a positive reference"),
    ],
)
def test_faults(content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(content)
