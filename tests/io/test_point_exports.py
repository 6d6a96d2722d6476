"""HFSS .nfd, NSI's planar listings and plain tables of points, from dipoles' closed form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nfpr

WAVENUMBER = 2 * np.pi / 0.0299792458
NFD = "#Index, X, Y, Z, " + ", ".join(f"{f}{a}(real, imag)" for f in "EH" for a in "xyz")


def plane(z_m, step_m=0.012):
    x, y = np.meshgrid(*[step_m * np.arange(-5, 6)] * 2)
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, z_m)])


def fields(points, seed=0):
    """E and H of three dipoles."""
    rng, total = np.random.default_rng(seed), 0
    for place in rng.uniform(-0.01, 0.01, (3, 3)) * [1, 1, 0]:
        moment = rng.normal(size=3) + 1j * rng.normal(size=3)
        distance = np.linalg.norm(points - place, axis=1, keepdims=True)
        out, near = (points - place) / distance, 1 / (1j * WAVENUMBER * distance)
        radial = out * (out @ moment)[:, None]
        electric = moment - radial + (moment - 3 * radial) * (near + near**2)
        magnetic = np.cross(out, moment) * (1 + near) / 377
        total += np.hstack([electric, magnetic]) * np.exp(-1 / near) / distance
    return total


def nfd(points, values, frequencies=("1.0e+10",)):
    rows = np.column_stack([1 + np.arange(len(points)), points, values.view(float)])
    block = "\n".join(", ".join(map(str, row)) for row in rows)
    blocks = "".join(f"Frequency {hz}\n{block}\n" for hz in frequencies)
    return f"{NFD}\nFrequencies {len(frequencies)}\n{blocks}"


@pytest.fixture
def read(tmp_path):
    def scan(text, **options):
        (tmp_path / "a.txt").write_text(text)
        return nfpr.read_scan(tmp_path / "a.txt", **options)

    return scan


@pytest.mark.parametrize("z_m", [0.002, 0.01, 0.06, -0.3])
@pytest.mark.parametrize("seed", range(3))
def test_an_nfd_in_one_frame_is_read_as_it_stands(read, z_m, seed):
    values = fields(points := plane(z_m), seed)
    scan = read(nfd(points, values, ["10GHz", "1.1e10"]))
    assert scan.at(10e9).readings == pytest.approx(values[:, :3].ravel())
    assert (scan.sweep_hz.tolist(), scan.notes) == ([10e9, 11e9], ())


def test_components_in_another_frame_are_turned_or_refused(read):
    values = fields(points := plane(0.05))

    def turned(degrees):
        turn = Rotation.from_euler("x", degrees, degrees=True).as_matrix()
        return nfd(points, (values.reshape(-1, 3) @ turn).reshape(-1, 6))

    scan = read(turned(90))
    along = np.sum(scan.polarisations * np.repeat(values[:, :3], 3, axis=0), axis=1)
    assert scan.readings == pytest.approx(along)
    assert "(Ex, −Ez, Ey)" in scan.notes[0]
    with pytest.raises(nfpr.InputError, match="relative coordinate system"):
        read(turned(40))


def test_an_nfd_that_is_cut_short_is_refused(read):
    text = nfd(plane(0.05), fields(plane(0.05)), ["1e10", "2e10"])
    with pytest.raises(nfpr.InputError, match="announces 2 frequencies"):
        read(text.partition("Frequency 2e10")[0])
    with pytest.raises(nfpr.InputError, match="has 120 points"):
        read(text.rsplit("\n", 2)[0])


@pytest.mark.parametrize(
    ("titles", "cells", "options"),
    [
        ("X\tY\tZ\tEyReal\tEyImg", "1\t2\t3\t0\t2", {"length_unit": "mm"}),
        ("x (mm),y (mm),z (mm),Im(Ey),Re(Ey)", "1,2,3,2,0", {}),
        ("x_mm y_mm z_mm Ey_mag Ey_phase_deg f_GHz", "1 2 3 2 90 10", {}),
        ("% x_mm;y_mm;z_mm;Ey (V/m)", "1;2;3;0+2,0i", {}),
    ],
)
def test_a_table_of_points_goes_by_its_titles(read, titles, cells, options):
    scan = read(f"{titles}\n{cells}\n", frequency_hz=10e9, **options)
    assert scan.readings == pytest.approx([2j])
    assert np.r_[scan.positions_m[0], scan.polarisations[0]] == pytest.approx(
        [1e-3, 2e-3, 3e-3, 0, 1, 0]
    )


@pytest.mark.parametrize(
    ("titles", "message"),
    [
        ("x,y,z,ExRe,ExIm", "have no unit"),
        ("x_mm,y_mm,z,ExRe,ExIm", "each a unit"),
        ("x_mm,y_mm,z_mm,ExRe,EyIm", "Ex needs its real and imaginary"),
        ("x_mm,y_mm,z_mm,Ex,Ey", "Ex needs its real and imaginary"),
        ("x_mm,y_mm,z_mm,Ex_mag,Ex_phase", "deg or rad"),
        ("x_mm,y_mm,n,ExRe,ExIm", "the plane's distance"),
    ],
)
def test_what_a_table_of_points_leaves_open_is_asked_for(read, titles, message):
    with pytest.raises(nfpr.InputError, match=message):
        read(f"{titles}\n1,2,3,4,5\n", frequency_hz=10e9)


NSI = """Near-field amplitude, Linear, Tau = 0 deg
Beam  Frequency
1     35.000  GHz  0.080  m
Measured data:
     Span = 1.0  in, #pts = 2
     Span = 0.0  in, #pts = 1
   Probe-to-AUT spacing: 4.000  in
Amp/Phase drift =  -0.01  dB,  -0.5  deg
"""
BLOCK = "  X (inches)  Y (inches)  Amp  Phase  Pol-{} Data starts on next line:\n 0 2 -20 90\n 1 2 0 0\n"


def test_an_nsi_listing_states_its_frequency_its_distance_and_its_polarisations(read):
    scan = read(NSI + BLOCK.format(1) + "\n" + BLOCK.format(2))
    assert scan.readings == pytest.approx([0.1j, 1] * 2)
    assert scan.positions_m[3] == pytest.approx(0.0254 * np.array([1, 2, 4]))
    assert scan.polarisations.argmax(axis=1).tolist() == [0, 0, 1, 1]
    assert (scan.sweep_hz.tolist(), scan.notes) == ([35e9], ())
    assert (
        "only 1 of the scan's 2" in read(NSI + BLOCK.format(1).removesuffix(" 1 2 0 0\n")).notes[0]
    )
    with pytest.raises(nfpr.InputError, match="one beam to each file"):
        read(NSI + BLOCK.format(1) * 2)
    with pytest.raises(nfpr.InputError, match="turned or circular"):
        read(NSI.replace("Tau = 0", "Tau = 45") + BLOCK.format(1))


def test_an_nsi_listing_serves_as_a_table_too(tmp_path):
    (tmp_path / "a.txt").write_text(NSI + BLOCK.format(1))
    (tmp_path / "c.toml").write_text(
        'frequency = 35e9\n[hull]\nshape = "plane"\nz = 1\n[readings]\ntable = "a.txt"\n'
        'columns = { 3 = "a_db", 4 = "a_deg" }\ncoherent = "all"'
    )
    assert nfpr.read_campaign(tmp_path / "c.toml").scan.readings == pytest.approx([0.1j, 1])
