"""Planar grids by FFT, against antennas whose fields are summed directly."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.directions import turned
from nfpr.simulation.antennas import paper_horn
from nfpr.simulation.measure import measure
from tests.support import FREQUENCY_HZ, components, largest_error_db, rd_db

HORN = paper_horn(FREQUENCY_HZ).at(FREQUENCY_HZ)
# Off the centre, and behind the plane z = 0.
SHIFT_M = (0.8, -0.4, -1.2)
ANTENNA = replace(
    HORN, dipoles=replace(HORN.dipoles, positions_m=HORN.dipoles.positions_m + SHIFT_M)
)
HULL = nfpr.Hull.plane(10, 10, 2.5, 0.5)


def check(solution, true_readings, limit_db):
    error_db = rd_db(solution.readings, true_readings)
    assert solution.operator == "fft"
    assert error_db < limit_db
    assert error_db - 6 < solution.estimated_error_db < error_db + 10
    grid, true = solution.pattern.on_grid(3), ANTENNA.pattern().on_grid(3)
    assert largest_error_db(components(grid), components(true), grid.theta_deg < 30) < -38


def test_two_planes_with_gaps_rounded_coordinates_and_a_real_probe():
    lopsided = nfpr.DipoleResponse([[0.03, 0.05, 0]], [[1, 0.2j, 0]], [[0, -0.5, 0.1]])
    probe = nfpr.Probe((nfpr.Element(response=lopsided),))
    hulls = [nfpr.Hull.plane(9.7, 9.7, z_m, 0.49) for z_m in (2.5, 3.1)]
    rows = nfpr.Scan.join([probe.scan(hull, FREQUENCY_HZ) for hull in hulls])
    rows = replace(rows, groups=None).select(np.random.default_rng(0).random(len(rows)) < 0.9)
    scan = measure(ANTENNA, rows, 3e-3, probe=probe)
    scan = replace(scan, positions_m=scan.positions_m.round(2))
    solution = nfpr.transform(scan, probe=probe, operator="fft").at()
    check(solution, ANTENNA.readings(rows, probe), -50)
    assert solution.verdict == "reliable"
    assert solution.extent.center_m[:2] == pytest.approx((0.8, -0.4), abs=0.2)


def test_an_l_probe_with_arms_off_the_lattice():
    rows = nfpr.Probe.l_shaped(1.3).scan(HULL, FREQUENCY_HZ)
    rows = replace(rows, groups=rows.groups // 2, channels=None).select(np.arange(1, len(rows)))
    solution = nfpr.transform(measure(ANTENNA, rows, 1e-2), operator="fft").at()
    check(solution, ANTENNA.readings(rows), -36)


@pytest.mark.parametrize("tilt_deg", [0, 45])
def test_polarisations_that_nothing_ties_count_in_the_estimate(tilt_deg):
    tangents = turned(HORN.dipoles.tangents, np.radians(tilt_deg))
    antenna = replace(ANTENNA, dipoles=replace(ANTENNA.dipoles, tangents=tangents))
    rows = nfpr.Probe.l_shaped(1.0).scan(HULL, FREQUENCY_HZ)
    solution = nfpr.transform(measure(antenna, rows, 3e-3), operator="fft").at()
    assert solution.estimated_error_db > rd_db(solution.readings, antenna.readings(rows)) - 6


def test_fft_is_refused_off_a_grid():
    rows = nfpr.Probe.single().scan(HULL, FREQUENCY_HZ)
    moved_m = rows.positions_m + 0.02 * np.random.default_rng(0).normal(size=(len(rows), 3))
    with pytest.raises(nfpr.InputError, match="regular grids in x and y"):
        nfpr.transform(measure(ANTENNA, replace(rows, positions_m=moved_m)), operator="fft")


def test_a_distant_plane_still_finds_the_antenna():
    rows = nfpr.Probe.single().scan(nfpr.Hull.plane(10, 10, 14, 0.5), FREQUENCY_HZ, [0])
    scan = measure(HORN, replace(rows, groups=None), 1e-2)
    solution = nfpr.transform(scan, operator="fft").at()
    assert max(solution.extent.dimensions_m) < 5
    assert rd_db(solution.readings, HORN.readings(rows)) < -42


def test_megahertz_for_gigahertz_is_refused_without_a_word_of_surfaces():
    scan = measure(ANTENNA, nfpr.Probe.single().scan(HULL, FREQUENCY_HZ))
    with pytest.raises(nfpr.InputError, match=r"only 0\.01 wavelengths wide\. Check the units"):
        nfpr.transform(replace(scan, frequencies_hz=scan.frequencies_hz / 1000))
