import re

import pytest

from nfpr import InputError, Probe, read_probe
from tests.support import FREQUENCY_HZ, ROOT


@pytest.mark.parametrize(
    ("name", "probe"),
    [("single", Probe.single()), ("diagonal", Probe.diagonal(1)), ("l-shaped", Probe.l_shaped(1))],
)
def test_examples_equal_the_built_in_probes(name, probe):
    assert read_probe(ROOT / f"probes/{name}.toml", FREQUENCY_HZ) == probe


def test_units_and_polarisation():
    element = read_probe(ROOT / "probes/square-dual.toml").elements[1]
    assert read_probe(ROOT / "probes/square-dual.toml") == Probe.square(0.03)
    assert (element.offset_m, element.polarisation_deg) == ((0.015, -0.015, 0), 90)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[element]]\nofset = [0, 0]", "element[1].ofset: unknown key here. Did you mean offset?"),
        ('[[element]]\n[[element]]\noffset = ["3mn", 0]', "element[2].offset: '3mn' is not a"),
        ("[[element]]\noffset = [1]", "element[1].offset"),
        ("[[element]\n", "not valid TOML"),
    ],
)
def test_faults_name_the_key(tmp_path, text, message):
    (tmp_path / "probe.toml").write_text(text)
    with pytest.raises(InputError, match=rf"probe\.toml.*{re.escape(message)}"):
        read_probe(tmp_path / "probe.toml")
