from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.io.results.result_file import store_result
from nfpr.radiation.operator import RadiationOperator
from nfpr.simulation.measure import measure
from tests.support import (
    FREQUENCY_HZ,
    SOURCES,
    complex_normal,
    dipole_antenna,
    pattern_error_db,
    random_antenna,
    rd_db,
    small_scan,
)

WAVEGUIDE = nfpr.WaveguideResponse(0.76, 0.34)


def array_of(response, calibrations=(1, 1, 1)):
    elements = zip(nfpr.Probe.l_shaped(0.8).elements, calibrations, strict=True)
    return nfpr.Probe(tuple(replace(e, response=response, calibration=c) for e, c in elements))


@pytest.mark.parametrize("angle", [0, 0.5, 1.2, 2.5])
def test_a_waveguide_has_the_closed_form_pattern(angle):
    probe = nfpr.Probe((nfpr.Element(response=WAVEGUIDE),))
    rows = probe.scan(nfpr.Hull.through([[0, 0, 0]], [[0, 0, -1]]), FREQUENCY_HZ, [0])
    sin, cos, admittance = np.sin(angle), np.cos(angle), np.sqrt(1 - (1 / 1.52) ** 2)
    e_plane = (1 + admittance * cos) * np.sinc(0.34 * sin)
    h_plane = (cos + admittance) * np.cos(np.pi * 0.76 * sin) / (1 - (1.52 * sin) ** 2)
    for place, along, expected in (
        ([sin, 0, -cos], [cos, 0, sin], e_plane),
        ([0, sin, -cos], [1, 0, 0], h_plane),
    ):
        source = dipole_antenna([1e5 * np.array(place)], along, [1])
        incident = source.readings(replace(rows, polarisations=[along]))
        assert source.readings(rows, probe) / incident == pytest.approx(
            expected / (1 + admittance), abs=3e-4
        )


@pytest.mark.slow
def test_a_close_waveguide_needs_correction():
    antenna, probe = random_antenna(radius_m=0.9), array_of(WAVEGUIDE)
    rows = probe.scan(nfpr.Hull.uniform_sphere(2.0, 300), FREQUENCY_HZ)
    scan = measure(antenna, rows, 1e-4, probe=probe)
    corrected = pattern_error_db(nfpr.transform(scan, "sphere:1.1", probe=probe), antenna)
    assert corrected < -60
    assert pattern_error_db(nfpr.transform(scan, "sphere:1.1"), antenna) > corrected + 15


def test_a_pattern_gives_the_readings_of_its_dipoles():
    element = random_antenna(seed=3, radius_m=0.15, count=4)
    electric, _ = element.dipoles.moments(element.coefficients)
    dipoles = nfpr.DipoleResponse(element.dipoles.positions_m, electric, 0 * electric)
    fitted = nfpr.PatternResponse((element.pattern(),))
    found, true = (random_antenna().readings(small_scan(), array_of(r)) for r in (fitted, dipoles))
    assert rd_db(found / np.linalg.norm(found), true / np.linalg.norm(true)) < -45


def test_the_operator_of_a_real_probe_passes_the_dot_test():
    random = np.random.default_rng(0)
    response = nfpr.DipoleResponse(
        0.1 * random.normal(size=(2, 3)), *complex_normal(random, 2, 2, 3)
    )
    operator = RadiationOperator(
        nfpr.SphereSources(0.7).dipoles(0.2), small_scan(), array_of(response)
    )
    x, y = complex_normal(random, operator.shape[1]), complex_normal(random, operator.shape[0])
    assert operator.matrix(slice(100, 800)) @ x == pytest.approx((operator @ x)[100:800], rel=1e-10)
    assert np.vdot(y, operator @ x) == pytest.approx(np.vdot(operator.H @ y, x), rel=1e-11)


def test_channel_calibration_and_its_place_in_the_result_file(tmp_path):
    probe = array_of(WAVEGUIDE, (1, {FREQUENCY_HZ: 1.2j, 1e9: 5}, 0.8 - 0.1j))
    scan = replace(measure(random_antenna(), small_scan(), 1e-3, probe=probe), channels=None)
    result = nfpr.transform(scan, SOURCES, probe=probe)
    assert pattern_error_db(result, random_antenna()) < -52
    uncorrected = nfpr.transform(scan, SOURCES, probe=array_of(WAVEGUIDE), self_calibrate=False)
    assert uncorrected.verdict == "unreliable"
    store_result(result, tmp_path / "result.h5")
    stored = nfpr.read_result(tmp_path)
    assert stored.settings == result.settings
    assert stored.field(stored.scan).readings == pytest.approx(result.near_field.readings)


def test_pointings_are_inferred_only_where_that_is_safe():
    probe = nfpr.Probe((nfpr.Element(response=WAVEGUIDE),))
    for hull in (
        nfpr.Hull.uniform_sphere(3, 30),
        nfpr.Hull.plane(2, 2, 3, 1),
        nfpr.Hull.cylinder(3, 2, 1, 40),
    ):
        rows = probe.scan(hull, FREQUENCY_HZ)
        assert random_antenna().readings(replace(rows, pointings=None), probe) == pytest.approx(
            random_antenna().readings(rows, probe)
        )
    with pytest.raises(nfpr.InputError, match="nx, ny, nz"):
        nfpr.transform(replace(small_scan(), pointings=None), SOURCES, probe=probe)


def test_waveguides_by_name():
    assert nfpr.WaveguideResponse.named("wr-90").width_m == pytest.approx(0.02286)
    with pytest.raises(nfpr.InputError, match=r"cut-off is 6\.557 GHz"):
        nfpr.WaveguideResponse.named("WR90").dipoles(5e9)
