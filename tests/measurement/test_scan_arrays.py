"""Scans from arrays and from DataFrames. Each field is a known function of its place."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nfpr
from nfpr.directions import spherical_basis

X, Y, HZ = np.linspace(-0.1, 0.1, 5), np.linspace(0, 0.06, 4), np.array([9e9, 10e9, 11e9])
EX = X[:, None] + 1j * Y
PLANE = {"frequency_hz": 10e9, "x_m": X, "y_m": Y, "z_m": 0.1, "ex": EX}
MESH = dict(zip(("x_m", "y_m"), np.meshgrid(X, Y), strict=True))
SWEEP = HZ[:, None, None] / 10e9 * EX


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"ex": EX.T, "axes": "y, x"},
        {"ex": EX.T, **MESH},
        {"frequency_hz": "10GHz", "z_m": "100mm", "x_m": X[None, :]},
        {"frequency_hz": HZ, "ex": SWEEP},
        {"frequency_hz": HZ, "ex": SWEEP.T, "axes": ["y", "x", "frequency"]},
        {"frequency_hz": HZ, "ex": SWEEP.T, "axes": ["y", "x", "frequency"], **MESH},
    ],
)
def test_each_reading_of_a_plane_lands_at_its_place(changes):
    scan = nfpr.Scan.from_grid(**PLANE | changes)
    assert scan.readings == pytest.approx(
        scan.positions_m @ [1, 1j, 0] * scan.frequencies_hz / 1e10
    )
    assert (scan.has_phase, scan.notes, scan.positions_m[0, 2]) == (True, (), 0.1)


def test_spheres_and_cylinders_read_the_field_along_their_components():
    field, theta, phi = np.array([1, 2j, 3]), np.array([-40, 10, 80]), np.arange(0, 360, 90)
    _, down, around = spherical_basis(*np.radians(np.meshgrid(theta, phi, indexing="ij")))
    common = {"frequency_hz": 1e9, "radius_m": 2, "phi_deg": phi}
    sphere = nfpr.Scan.from_grid(
        **common, theta_deg=theta, e_theta=down @ field, e_phi=around @ field
    )
    cylinder = nfpr.Scan.from_grid(
        **common, z_m=[0, 1, 2], e_phi=(around @ field).T, ez=np.full((4, 3), 3 + 0j)
    )
    for scan in (sphere, cylinder):
        assert scan.readings == pytest.approx(scan.polarisations @ field)
    assert cylinder.positions_m[5] == pytest.approx([0, 2, 2])


def test_magnitudes_gaps_and_an_unconfirmed_order_are_told():
    assert not nfpr.Scan.from_grid(**PLANE | {"ex": abs(EX)}).has_phase
    scan = nfpr.Scan.from_grid(**PLANE | {"ex": np.where(EX.real > 0.07, np.nan, EX)})
    assert (len(scan), scan.notes) == (16, ("4 readings are NaN, and are left out.",))
    square = PLANE | {"x_m": Y, "ex": EX[:4]}
    assert "taken as (x, y)" in nfpr.Scan.from_grid(**square).notes[0]
    assert not nfpr.Scan.from_grid(**square, axes="x y").notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ex": EX.T}, "Name the order of its axes"),
        ({"ex": EX[:3]}, "one value for each point"),
        ({"axes": "x, x"}, "must name each of x, y once"),
        ({"axes": 3}, "must name each of x, y once"),
        ({"z_m": None}, "a grid needs"),
        ({"e_theta": EX}, "a plane takes"),
        ({"ex": -abs(EX)}, "no linear magnitude"),
        ({"ey": abs(EX)}, "ey has no phase"),
        ({"ex": "Ex"}, "must hold numbers"),
        ({"frequency_hz": 10}, "in hertz"),
        ({"frequency_hz": None}, "frequency_hz must hold"),
        ({"x_m": MESH["x_m"]}, "all as grids"),
        ({"x_m": 0 * X}, "repeats a value"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(nfpr.InputError, match=message):
        nfpr.Scan.from_grid(**PLANE | changes)


def test_a_dataframe_is_the_table_of_the_file(tmp_path):
    labels = np.resize(["a", "b"], EX.size)
    scan = replace(nfpr.Scan.from_grid(**PLANE), groups=np.arange(20) // 4, channels=labels)
    nfpr.write_scan(scan, tmp_path / "a.csv")
    frame = scan.to_dataframe()
    pd.testing.assert_frame_equal(frame, pd.read_csv(tmp_path / "a.csv"), check_dtype=False)
    for again in (nfpr.Scan.from_dataframe(frame), nfpr.read_scan(frame.set_index("x_m"))):
        assert again.readings == pytest.approx(scan.readings)
        assert (again.positions_m == scan.positions_m).all()
        assert (again.group_numbers == scan.group_numbers).all()
        assert (again.channels == labels).all()


def test_faults_of_a_dataframe_are_named():
    frame = nfpr.Scan.from_grid(**PLANE).to_dataframe()
    assert "without the channels" in nfpr.read_scan(frame.assign(channel=None)).notes[0]
    frame.loc[2, "y_m"] = np.nan
    with pytest.raises(nfpr.InputError, match="DataFrame, row 3, column y_m"):
        nfpr.Scan.from_dataframe(frame)
    for call in (nfpr.read_scan, nfpr.Scan.from_dataframe):
        with pytest.raises(nfpr.InputError, match="not ndarray"):
            call(EX)
