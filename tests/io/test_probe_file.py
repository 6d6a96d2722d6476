import re
from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr import InputError, Probe, read_probe
from nfpr.simulation.measure import measure
from tests.support import FREQUENCY_HZ, ROOT, complex_normal, random_antenna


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
        ("[[calibrated]]\nfrequency = 1e9\nmixing = [[1, 0]]", "calibrated[1]: mixing needs a row"),
        ("[[calibrated]]\nfrequency = 1e9\nmixing = [[0]]", "singular"),
        ("[[calibrated]]\nfrequency = 1e9\n" * 2, "calibrated[2]: an earlier"),
        ("[[element]\n", "not valid TOML"),
    ],
)
def test_faults_name_the_key(tmp_path, text, message):
    (tmp_path / "probe.toml").write_text(text)
    with pytest.raises(InputError, match=rf"probe\.toml.*{re.escape(message)}"):
        read_probe(tmp_path / "probe.toml")


def test_a_written_probe_reads_as_it_did(tmp_path):
    random = np.random.default_rng(0)
    responses = [
        nfpr.WireResponse(0.4),
        nfpr.WaveguideResponse(0.7, 0.3),
        nfpr.DipoleResponse([[0, 0.1, -0.2]], [[1, 0.3j, 0]], [[0, -1 + 1j, 0]]),
    ]
    elements = [
        replace(element, response=response, calibration=factor, name=name)
        for element, response, factor, name in zip(
            Probe.l_shaped(1).elements, responses, [1, 2j, {FREQUENCY_HZ: -0.5}], "a[c", strict=True
        )
    ]
    found = nfpr.ProbeCalibration(
        np.eye(3) + 0.1 * complex_normal(random, 3, 3),
        random.normal(scale=0.01, size=(3, 3)),
        [0, 1, -2],
        mixing_uncertainty=np.full((3, 3), 0.002),
    )
    probe = Probe(tuple(elements), {FREQUENCY_HZ: found})
    nfpr.write_probe(probe, tmp_path / "probe.toml")
    again = read_probe(tmp_path / "probe.toml")
    rows = probe.scan(nfpr.Hull.uniform_sphere(3, 5), FREQUENCY_HZ)
    before, after = (measure(random_antenna(), rows, probe=p).readings for p in (probe, again))
    assert after == pytest.approx(before, rel=1e-5)
    assert again.channels == probe.channels
    assert again.calibrations[FREQUENCY_HZ].mixing_uncertainty[1, 2] == 0.002
