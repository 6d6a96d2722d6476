"""The unknowns lie where the antenna is, on whatever hull it was scanned."""

import numpy as np
import pytest

import nfpr
from nfpr.directions import spherical_basis
from nfpr.simulation.measure import measure
from nfpr.transformation.modelling.focus import focus_of_readings
from tests.support import FREQUENCY_HZ, dipole_antenna, pattern_error_db

X, Y, Z = np.eye(3)
SITES_M = np.array([[x, y, 0] for x in np.arange(-1, 1.1, 0.5) for y in (-0.5, 0, 0.5)])


def solved(antenna, points_m, first, second, seed=0):
    along = [np.broadcast_to(axis, points_m.shape) for axis in (first, second)]
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=np.vstack([points_m] * 2),
        polarisations=np.vstack(along),
        readings=np.zeros(2 * len(points_m)),
    )
    return nfpr.transform(measure(antenna, rows, 1e-3, np.random.default_rng(seed))).at()


def array(steer=0.0, sites_m=SITES_M):
    return dipole_antenna(sites_m, Y, np.exp(-2j * np.pi * steer * sites_m[:, 0]), "huygens")


def grid(half_m, step_m=0.5, z_m=2.0):
    x, y = np.mgrid[-half_m : half_m + 1e-6 : step_m, -half_m : half_m + 1e-6 : step_m]
    return np.c_[x.ravel(), y.ravel(), np.full(x.size, z_m)]


@pytest.mark.parametrize("seed", range(2))
def test_a_tracked_plane_has_unknowns_only_about_the_antenna(seed):
    points_m = grid(6) + 0.02 * np.random.default_rng(seed).normal(size=(625, 3))
    solution = solved(array(), points_m, X, Y, seed)
    assert len(solution.antenna.coefficients) < 400
    assert solution.verdict == "reliable"
    assert pattern_error_db(solution, array()) < -45


def test_a_plane_polar_scan():
    radii_m, phi = (a.ravel() for a in np.mgrid[0:6:0.45, 0 : 2 * np.pi - 0.01 : np.pi / 20])
    outward, _, along = spherical_basis(0 * phi + np.pi / 2, phi)
    solution = solved(array(), radii_m[:, None] * outward + 2.5 * Z, outward, along)
    assert solution.verdict == "reliable"
    assert pattern_error_db(solution, array()) < -45


def test_a_weak_source_beyond_the_bright_part_widens_the_aperture():
    sites_m = np.vstack([SITES_M, [4, 0, 0]])
    antenna = dipole_antenna(sites_m, Y, [1] * len(SITES_M) + [0.1], "huygens")
    assert pattern_error_db(solved(antenna, grid(6), X, Y), antenna) < -40


@pytest.mark.parametrize("steer", [0.6, 0.7])
def test_a_steered_beam_lies_in_the_valid_region(steer):
    solution = solved(array(steer), grid(8), X, Y)
    true = array(steer).pattern().figures
    assert solution.figures.peak_theta_deg == pytest.approx(true.peak_theta_deg, abs=0.3)
    assert solution.verdict == "reliable"


def test_a_column_in_a_narrow_cylinder_gets_a_slim_support():
    column = dipole_antenna(np.outer(0.8 * np.arange(-4, 5), Z), Z, np.ones(9))
    z_m, phi = (a.ravel() for a in np.mgrid[-7:7.1:0.5, 0 : 2 * np.pi - 0.01 : np.pi / 8])
    outward, down, along = spherical_basis(0 * phi + np.pi / 2, phi)
    solution = solved(column, 2 * outward + np.outer(z_m, Z), down, along)
    assert solution.verdict == "reliable"
    assert solution.extent.radius_m < 0.5
    assert pattern_error_db(solution, column) < -45


def test_a_closed_box_about_a_flat_antenna():
    nodes = np.stack(np.meshgrid(*(np.arange(-n, n + 1) / 6 for n in (7, 7, 4))), -1).reshape(-1, 3)
    axes = np.abs(nodes * 6 / [7, 7, 4]).argmax(axis=1)
    on_a_face = np.abs(nodes * 6 / [7, 7, 4]).max(axis=1) > 0.99
    antenna = array(sites_m=SITES_M * [0.7, 1, 1])
    tangents = (np.eye(3)[(axes[on_a_face] + n) % 3] for n in (1, 2))
    solution = solved(antenna, nodes[on_a_face], *tangents)
    assert isinstance(solution.extent, nfpr.BoxSources)
    assert pattern_error_db(solution, antenna) < -35


@pytest.mark.parametrize("sources", [None, "plane:12x12"])
def test_a_narrow_beam_in_coarse_steps_keeps_the_tails_of_its_aperture(sources):
    sites = np.mgrid[-5:5.1:0.5, -5:5.1:0.5, 0:1].reshape(3, -1).T
    antenna = dipole_antenna(sites, [1, 0, 0], np.exp(-np.sum(sites**2, 1) / 5), "magnetic")
    points = np.mgrid[-21:21.1:1.5, -21:21.1:1.5, 45:46].reshape(3, -1).T
    along = np.tile([1.0, 0, 0], (len(points), 1))
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ, positions_m=points, polarisations=along, readings=along[:, 0]
    )
    (solution,) = nfpr.transform(measure(antenna, rows, 2e-3), sources).solutions
    assert not solution.corrections
    assert solution.figures.directivity_dbi == pytest.approx(10 * np.log10(40 * np.pi**2), abs=0.3)


@pytest.mark.parametrize("seed", range(6))
def test_two_passes_that_were_tracked_apart_focus_on_the_antenna(seed):
    points = np.tile(np.mgrid[-5:5.1:0.5, -5:5.1:0.5, 6:7].reshape(3, -1).T, (2, 1))
    rows = nfpr.Scan(
        frequencies_hz=FREQUENCY_HZ,
        positions_m=points + 0.01 * np.random.default_rng(seed).normal(size=points.shape),
        polarisations=np.repeat([X, Y], len(points) // 2, axis=0),
        readings=np.zeros(len(points)),
    )
    antenna = dipole_antenna(SITES_M + 2.5 * Z, (X + Y) / 2**0.5, np.ones(len(SITES_M)), "huygens")
    assert focus_of_readings(measure(antenna, rows, 3e-3)).height_m == pytest.approx(2.5, abs=0.3)
