"""GRASP's grids as it writes them, made here from a known antenna."""

from pathlib import Path

import numpy as np
import pytest

import nfpr
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.farfield.pattern import isotropic_field_v
from tests.support import components, random_antenna

TRUTH = random_antenna(radius_m=0.15).pattern()
VOLTS = isotropic_field_v(4 * np.pi)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(kind, x, y, field, basis=1, above="", kept=None):
    """``x`` and ``y`` have the shape (rows, columns). ``kept`` marks a run of points in each row."""
    pair = np.array({1: components(field), 2: field.circular(), 3: field.ludwig3()}[basis]) / VOLTS
    text = (
        f"{above}\n++++\n1\n1 {basis} 2 {kind}\n0 0\n{x[0, 0]} {y[0, 0]} {x[-1, -1]} {y[-1, -1]}\n"
    )
    text += f"{x.shape[1]} {len(x)} {int(kept is not None)}\n"
    for n, row in enumerate(np.moveaxis(pair, 0, -1)):
        if kept is not None:
            text, row = text + f"{kept[n].argmax() + 1} {kept[n].sum()}\n", row[kept[n]]
        text += "".join(f"{a.real} {a.imag} {b.real} {b.imag}\n" for a, b in row)
    Path("a.grd").write_text(text)
    (table,) = nfpr.read_patterns("a.grd")
    return table


def error(table):
    """The largest error at the valid nodes, against the peak."""
    grid = table.grid
    truth = components(TRUTH.at(grid.theta_deg[:, :1], grid.phi_deg[0]))
    valid = table.valid_region.contains(grid.theta_deg, grid.phi_deg)
    return np.abs(table.values - truth)[:, valid].max() / np.abs(truth).max()


def towards(*direction):
    """The field in the components of the angles that rounding gives each direction."""
    return TRUTH.at(*np.degrees(spherical_angles(np.stack(direction, axis=-1))))


@pytest.mark.parametrize("basis", [1, 2, 3])
@pytest.mark.parametrize("ranges", [np.s_[-180:181:15, -90:91:15], np.s_[:361:15, :181:15]])
def test_rows_beyond_a_pole_are_those_of_the_folded_direction(basis, ranges):
    theta, phi = np.mgrid[ranges]
    t, p = np.radians([theta, phi])
    field = towards(np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t))
    table = read(7, phi, theta, field, basis)
    assert table.covers_sphere
    assert error(table) < 1e-6


def test_a_beam_that_plainly_runs_on_through_the_pole_is_not_folded():
    theta, phi = np.mgrid[-20:21:2, :180:15]
    assert error(read(7, phi, theta, TRUTH.at(theta, phi))) < 1e-6


@pytest.mark.parametrize("basis", [1, 3])
@pytest.mark.parametrize("first_phi", [0, -85])
def test_a_pole_where_only_some_points_are_taken_for_phi_zero(basis, first_phi):
    theta, phi = np.mgrid[:181:15, first_phi : first_phi + 361 : 15]
    taken = np.where((theta % 180 == 0) & (phi // 15 % 3 != 1), 0, phi)
    assert error(read(7, phi, theta, TRUTH.at(theta, taken), basis)) < 1e-6


def on_chart(kind, x, y):
    (sin_a, sin_e), (cos_a, cos_e) = (f(np.radians([x, y])) for f in (np.sin, np.cos))
    if kind == 1:
        return towards(x, y, np.sqrt(np.abs(1 - x**2 - y**2)))
    if kind == 5:
        theta, phi = np.radians(np.hypot(x, y)), np.arctan2(y, -x)
        return towards(*np.moveaxis(spherical_basis(theta, phi)[0], -1, 0))
    sign = 1 if kind > 8 else -1
    if kind in (4, 9):
        return towards(sign * sin_a * cos_e, sin_e, cos_a * cos_e)
    return towards(sign * sin_a, cos_a * sin_e, cos_a * cos_e)


@pytest.mark.parametrize("basis", [1, 3])
@pytest.mark.parametrize("kind", [4, 5, 6, 9, 10])
def test_azimuth_and_elevation_over_the_sphere(kind, basis):
    y, x = np.mgrid[-180:181:10, -180:181:10] / np.reshape(
        [1 + (kind in (4, 9)), 1 + (kind in (6, 10))], (2, 1, 1)
    )
    table = read(kind, x, y, on_chart(kind, x, y), basis)
    assert table.covers_sphere
    assert error(table) < (1e-3 if kind == 5 else 1e-6)


@pytest.mark.parametrize("kind", [1, 4, 5, 6, 9, 10])
@pytest.mark.parametrize("shift", [0, 35])
def test_a_window_is_valid_only_within_its_edges(kind, shift):
    y, x = np.mgrid[20:-21:-4, shift - 12 : shift + 13 : 4] / (60 if kind == 1 else 1)
    table = read(kind, x, y, on_chart(kind, x, y))
    assert not table.covers_sphere
    assert error(table) < 1e-3
    side = 0 if kind in (1, 9, 10) else 180
    assert table.valid_region.contains([shift + 5, shift + 25], side).tolist() == [True, False]


@pytest.mark.parametrize("is_limited", [False, True])
def test_u_and_v_beyond_the_unit_circle(is_limited):
    v, u = np.mgrid[-10:11, -10:11] / 10
    table = read(1, u, v, on_chart(1, u, v), kept=np.hypot(u, v) < 0.95 if is_limited else None)
    assert table.valid_region.contains([50, 91], 45).tolist() == [True, False]
    assert error(table) < 0.1


def test_a_belt_does_not_pass_for_the_sphere():
    y, x = np.mgrid[-30:31:10, -180:181:10]
    assert not read(9, x, y, on_chart(9, x, y)).covers_sphere


@pytest.mark.parametrize(
    "above", ["FREQUENCIES [GHz]:\n 0.2997925E+01EXTRA_NAME: a", "WAVELENGTHS [mm]:\n 0.1E+03"]
)
def test_the_frequency(above):
    theta, phi = np.mgrid[:91:30, :360:90]
    assert read(7, phi, theta, TRUTH.at(theta, phi), above=above).frequency_hz == pytest.approx(
        2.997925e9
    )
