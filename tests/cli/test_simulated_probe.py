"""A virtual campaign names the very probe that was simulated."""

from pathlib import Path

import numpy as np
import pytest

import nfpr
from tests.support import dipole_antenna

SIMULATION = """frequency = [{}]
antenna = {{ type = "patch" }}
hull = {{ shape = "sphere", radius = "600mm", stops = 12 }}
probe = {{ file = "probes/mine.toml" }}
"""


def simulate(run, probe, frequencies='"2.5GHz", "2.4GHz"'):
    Path("probes").mkdir(exist_ok=True)
    Path("probes/mine.toml").write_text(probe)
    Path("a.toml").write_text(SIMULATION.format(frequencies))
    assert run("simulate", "a.toml", "-o", "virtual", "--pattern-step", "30").status == 0


@pytest.mark.parametrize("chosen", [None, "2.4GHz"])
def test_wavelengths_keep_the_length_that_they_had(run, chosen):
    Path("probes").mkdir()
    Path("probes/cables.csv").write_text(
        "frequency_ghz,channel,magnitude_db,phase_deg\n2.4,b,0,90\n2.5,b,0,90\n2.4,a,0,0\n2.5,a,0,0\n"
    )
    simulate(
        run,
        'calibration = "cables.csv"\nwaveguide = ["0.8lambda", "0.4lambda"]\n'
        '[[element]]\nname = "a"\n[[element]]\nname = "b"\noffset = ["1lambda", "10mm"]\n'
        '[[element.dipole]]\noffset = [0, "0.1lambda"]\n',
    )
    first, second = nfpr.read_campaign("virtual/campaign.toml", frequency_hz=chosen).probe.elements
    wavelength_m = 299792458 / 2.5e9
    assert first.response.width_m == pytest.approx(0.8 * wavelength_m)
    assert second.offset_m == pytest.approx((wavelength_m, 0.01, 0))
    assert np.abs(second.response.offsets_m).max() == pytest.approx(0.1 * wavelength_m)
    assert second.factor(2.4e9) == pytest.approx(1j)


def test_a_pattern_that_states_no_frequency(run):
    pattern = dipole_antenna([[0, 0, 0]], [1, 0, 0], [1], "huygens").pattern()
    table = nfpr.PatternTable.of(pattern, 15)
    bare = nfpr.PatternTable(
        frequency_hz=np.nan, theta_deg=table.theta_deg, phi_deg=table.phi_deg, values=table.values
    )
    nfpr.write_patterns([bare], "probes/element.cut")
    simulate(run, 'pattern = "element.cut"', '"2.4GHz"')
    (read,) = nfpr.read_campaign("virtual/campaign.toml").probe.elements[0].response.patterns
    assert read.frequency_hz == 2.4e9
    assert read.at(60, 0).e_theta / read.at(0, 0).e_theta == pytest.approx(0.75)


def test_a_probe_on_another_drive(run, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as windows:
        windows.setattr("os.path.relpath", across_drives)
        simulate(run, '[[element]]\n[[element]]\noffset = ["90mm", 0]')
    assert nfpr.read_campaign("virtual/campaign.toml").probe.elements[1].offset_m[0] == 0.09
