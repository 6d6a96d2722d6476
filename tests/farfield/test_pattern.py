import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial.transform import Rotation

from nfpr.constants import IMPEDANCE_OHM
from nfpr.directions import spherical_basis
from nfpr.farfield.figures import figures_of_merit
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.region import Region
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from tests.support import FREQUENCY_HZ, dipole_antenna, random_antenna

ANTENNA = random_antenna(radius_m=1.5)


@given(st.sampled_from([0.0, 180.0]) | st.floats(-180, 180), st.floats(-360, 360))
def test_the_pattern_equals_the_direct_sum_in_any_direction(theta_deg, phi_deg):
    radial, *tangents = spherical_basis(np.radians(theta_deg), np.radians(phi_deg))
    direct = ANTENNA.dipoles.far_field(FREQUENCY_HZ, ANTENNA.coefficients, radial[None])[0]
    field = ANTENNA.pattern().at(theta_deg, phi_deg)
    assert [field.e_theta, field.e_phi] == pytest.approx(np.array(tangents) @ direct, abs=1e-8)


def test_a_grid_equals_its_points():
    grid = ANTENNA.pattern().on_grid(7)
    assert grid.theta_deg[-1, 0] == 180
    assert ANTENNA.pattern().at(grid.theta_deg, grid.phi_deg).e_phi == pytest.approx(grid.e_phi)


def test_hertzian_dipole():
    figures = figures_of_merit(dipole_antenna([[0.3, 0, 1]], [0.6, 0, 0.8], [1]).pattern())
    assert figures.directivity_dbi == pytest.approx(10 * np.log10(1.5), abs=1e-6)
    assert figures.radiated_power_w == pytest.approx(IMPEDANCE_OHM * np.pi / 3)
    assert figures.beamwidth_e_plane_deg == pytest.approx(90, abs=1e-3)
    assert figures.beamwidth_h_plane_deg is None
    assert figures.side_lobe_level_db is None


def test_a_turnstile_is_right_handed_along_z():
    # x·cos ωt + y·sin ωt turns from x to y, which is right-handed for a wave along +z.
    pattern = dipole_antenna(np.zeros((2, 3)), np.eye(3)[:2], [1, -1j]).pattern()
    right, left = np.abs(pattern.at([0, 180], 40).circular())
    assert left[0] / right[0] < 1e-9
    assert right[1] / left[1] < 1e-9
    assert pattern.at(60, 10).axial_ratio_db == pytest.approx(20 * np.log10(2))


def test_a_huygens_source_has_no_ludwig3_cross_polarisation():
    along = [np.cos(0.5), np.sin(0.5), 0]
    grid = dipole_antenna([[0, 0, 0]], along, [1], "huygens").pattern().on_grid(10)
    co, cross = grid.ludwig3(np.degrees(0.5))
    assert np.abs(cross).max() < 1e-9 * np.abs(co).max()


def array_cut(count, angle):
    """A line of Huygens sources, half a wavelength apart."""
    factor = np.sinc(count * np.sin(angle) / 2) / np.sinc(np.sin(angle) / 2)
    return np.abs(factor) * (1 + np.cos(angle)) / 2


@pytest.mark.parametrize(
    ("theta_deg", "phi_deg"), [(0, 0), (180, 0), (0.4, 200), (90, 0), (71.3, 359.8), (133, 0.3)]
)
def test_figures_of_an_array_that_points_anywhere(theta_deg, phi_deg):
    turn = Rotation.from_euler("ZYZ", [phi_deg, theta_deg, 25], degrees=True)
    positions = (np.mgrid[:6, :10, :1].reshape(3, -1).T - [2.5, 4.5, 0]) / 2
    tangents = np.tile(turn.apply(np.eye(3)[:2]), (60, 1, 1))
    dipoles = Dipoles(turn.apply(positions), tangents, per_site=1)
    figures = figures_of_merit(Antenna(FREQUENCY_HZ, dipoles, np.ones(60) + 0j).pattern())

    assert (figures.peak_theta_deg, figures.peak_phi_deg) == pytest.approx(
        (theta_deg, phi_deg), abs=0.05
    )
    for count, width in ((6, figures.beamwidth_e_plane_deg), (10, figures.beamwidth_h_plane_deg)):
        half = brentq(lambda angle, n=count: array_cut(n, angle) - 0.5**0.5, 0, 2 / count)
        assert width == pytest.approx(2 * np.degrees(half), abs=1e-3)
    lobe = minimize_scalar(lambda angle: -array_cut(6, angle), bounds=(0.35, 0.7))
    assert figures.side_lobe_level_db == pytest.approx(20 * np.log10(-lobe.fun), abs=1e-3)


def test_a_large_antenna_summed_in_parts_equals_the_direct_sum():
    antenna = random_antenna(radius_m=4, count=4000)
    radial, theta_hat, _ = spherical_basis(np.radians([3, 77]), np.radians([10, 300]))
    direct = antenna.dipoles.far_field(FREQUENCY_HZ, antenna.coefficients, radial)
    assert antenna.pattern().at([3, 77], [10, 300]).e_theta == pytest.approx(
        np.sum(direct * theta_hat, axis=1), rel=1e-7
    )


def test_modes_hold_the_power_and_give_the_pattern_back():
    pattern = ANTENNA.pattern()
    modes = SphericalModes.of(pattern, np.zeros(3))
    assert modes.power_w.sum() == pytest.approx(pattern.radiated_power_w)
    assert modes.pattern().on_grid(15).e_phi == pytest.approx(pattern.on_grid(15).e_phi, abs=1e-8)


def test_a_dipole_along_z_is_the_lowest_tm_mode():
    modes = SphericalModes.of(dipole_antenna([[0, 0, 0]], [0, 0, 1], [1]).pattern())
    assert abs(modes.coefficients[1, 1, 0]) ** 2 == pytest.approx(IMPEDANCE_OHM * np.pi / 3)
    assert modes.degree_for(-100) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_region_is_what_no_cap_covers(seed):
    rng = np.random.default_rng(seed)
    axes = spherical_basis(rng.uniform(0, np.pi, 300), rng.uniform(0, 7, 300))[0].round(5)
    caps = np.column_stack([axes, np.cos(rng.exponential(0.07, 300))])
    theta, phi = np.linspace(0, 180, 91)[:, None], np.arange(0, 360, 3)
    directions = spherical_basis(np.radians(theta), np.radians(phi))[0]
    expected = (directions @ axes.T <= caps[:, 3]).all(axis=-1)
    assert 0.1 < expected.mean() < 0.9
    assert np.array_equal(Region(caps).contains(theta, phi), expected)
