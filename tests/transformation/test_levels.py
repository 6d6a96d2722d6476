"""Gain, efficiency, EIRP, TRP and the power in a cone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.farfield.cone import cone_share
from nfpr.io.frequency_tables import read_levels
from nfpr.simulation.measure import measure
from nfpr.transformation.judging.limits import judge
from nfpr.views.frames import pattern_frame, table_frames
from tests import nec_arrays
from tests.nec import needs_nec
from tests.support import FREQUENCY_HZ, coherent, dipole_antenna

# A Hertzian dipole of 1 A·m radiates η·π/3 watts. Its readings are those of a probe of 0 dBi.
TRP_DBM, DIRECTIVITY_DBI = 10 * np.log10([1e3 * 376.73 * np.pi / 3, 1.5])
TO_DBM = np.sqrt(1e3 / (2 * 376.73) / (4 * np.pi))
HUYGENS = dipole_antenna([[0, 0, 0]], [1, 0, 0], [1], "huygens").pattern()


def dipole_scan(probe=None):
    rows = (probe or nfpr.Probe.single()).scan(nfpr.Hull.uniform_sphere(2.5, 80), FREQUENCY_HZ)
    antenna = dipole_antenna([[0, 0, 0.1]], [1, 0, 0], [TO_DBM])
    return measure(antenna, coherent(rows), 1e-4, probe=probe)


@pytest.fixture(scope="module")
def result():
    return nfpr.transform(dipole_scan(), "sphere:0.3")


def test_the_command_gives_every_level_of_a_dipole_with_half_its_power_lost(run, tmp_path):
    nfpr.write_scan(dipole_scan(), "scan.csv")
    (tmp_path / "a.s1p").write_text("# MHz S MA R 50\n200 0.5 0\n400 0.5 90\n")
    (tmp_path / "loss.csv").write_text("frequency_mhz,loss_db\n200,3\n400,3\n")
    flags = ["--probe-gain", "3dBi", "--cable-loss", "loss.csv", "--s11", "a.s1p", "--cone", 90]
    flags += ["--input-power", TRP_DBM + 10 * np.log10(2), "--sources", "sphere:0.3"]
    flags += ["--export", "msi,ffe,cut,sph,ffd"]
    assert run("transform", "scan.csv", *flags, "-o", "out", "--no-plots").status == 0
    found = pd.read_csv("out/figures.csv").iloc[0]
    expected = {
        "trp_dbm": TRP_DBM,
        "eirp_dbm": TRP_DBM + DIRECTIVITY_DBI,
        "gain_dbi": 10 * np.log10(0.75),
        "ieee_gain_dbi": 0,
        "total_efficiency_db": 10 * np.log10(0.5),
        "radiation_efficiency_db": 10 * np.log10(0.5 / 0.75),
        "cone_power_percent": 50,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, abs=0.01)
    assert 0 < found["trp_uncertainty_db"] < 0.1
    assert pd.read_csv("out/far_field.csv")["gain_dbi"].max() == pytest.approx(-1.25, abs=0.01)
    assert "GAIN -3.40 dBd" in (tmp_path / "out/far_field.msi").read_text()
    stored = nfpr.read_result("out")
    tables = [nfpr.read_patterns(f"out/far_field.{kind}")[0] for kind in ("ffe", "cut", "sph")]
    for frame in (*table_frames(tables), pattern_frame(stored.at())):
        surface = frame.surface("total", 40)
        assert (surface.label, surface.limits[1]) == ("Gain (dBi)", pytest.approx(-1.25, abs=0.01))
    (for_one_watt,) = nfpr.read_patterns("out/far_field.ffd")
    assert for_one_watt.power_w == pytest.approx(0.5, abs=0.001)
    assert stored.at().assumed["cable_loss_db"] == 3
    ax = nfpr.plots.plot_cut(stored).axes[0]
    assert ax.get_ylabel() == "Gain (dBi)"
    assert np.nanmax(ax.lines[0].get_ydata()) == pytest.approx(expected["gain_dbi"], abs=0.01)


def test_the_scale_of_a_probe_s_response_does_not_count():
    response = nfpr.DipoleResponse([[0, 0, 0]], [[5, 0, 0]], [[0, -5, 0]])
    probe = nfpr.Probe((nfpr.Element(response=response),))
    scan = dipole_scan(probe)
    result = nfpr.transform(replace(scan, readings=scan.readings / 10), "sphere:0.3", probe=probe)
    levels = nfpr.absolute_levels(result, nfpr.Standards(probe_gain_dbi=0)).at().levels
    assert levels["trp_dbm"][0] == pytest.approx(TRP_DBM, abs=0.01)


@pytest.mark.parametrize(
    ("most", "outcome"), [(11, "passed"), (10.2, "too close to call"), (9, "failed")]
)
def test_a_limit_on_trp_allows_for_the_reference(result, most, outcome):
    found = nfpr.absolute_levels(result, nfpr.Standards(reference=result, reference_power_dbm=10))
    assert found.at().gain_dbi is None
    assert judge([nfpr.Limit("trp_dbm", most=most)], found.solutions, {})[0].outcome == outcome


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cable_loss_db": 2}, "the cable's loss and the probe's gain go together"),
        ({"s11_db": 12}, "S11 cannot be 12 dB"),
        ({"probe_gain_dbi": {1e9: 5, 2e9: 6}}, "does not cover 299"),
    ],
)
def test_standards_that_cannot_hold_are_refused(result, values, message):
    with pytest.raises(nfpr.InputError, match=message):
        nfpr.absolute_levels(result, nfpr.Standards(**values))


def test_the_antenna_factor_of_a_half_wave_dipole_gives_its_gain(tmp_path):
    (tmp_path / "af.csv").write_text("Frequency (MHz),Antenna factor (dB/m)\n100,8.08\n")
    assert read_levels(tmp_path / "af.csv", "gain") == pytest.approx({1e8: 2.15}, abs=0.01)


@given(st.floats(1, 179))
def test_the_cone_of_a_huygens_source_holds_what_its_cardioid_gives(half_angle_deg):
    share = 1 - (1 + np.cos(np.radians(half_angle_deg))) ** 3 / 8
    assert cone_share(HUYGENS, half_angle_deg) == pytest.approx(share, abs=1e-4)


@needs_nec
@pytest.mark.slow
def test_the_levels_of_a_lossy_array_match_nec(tmp_path):
    positions, random = nec_arrays.places(4, 4, 0.6), np.random.default_rng(0)
    errors = nec_arrays.level_errors_db(tmp_path, positions, "sphere", random)
    assert errors == pytest.approx(dict.fromkeys(errors, 0), abs=0.1)
