"""Exports of simulators and ranges, written here from a known antenna."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nfpr
from nfpr.directions import fibonacci_angles, spherical_basis
from tests.nec import needs_nec
from tests.support import FREQUENCY_HZ, components, largest_error_db, random_antenna

ANTENNA = random_antenna(radius_m=0.2)
POINTS = 1.5 * spherical_basis(*fibonacci_angles(120))[0]
SPHERE = '[hull]\nshape = "sphere"\nradius = 2\n[readings]\n'


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def field(points, axes):
    """The components along each of some axes, shape (points, axes)."""
    rows = [
        nfpr.Scan(
            frequencies_hz=FREQUENCY_HZ,
            positions_m=points,
            polarisations=np.broadcast_to(axis, points.shape),
            readings=np.zeros(len(points)),
        )
        for axis in axes
    ]
    return np.column_stack([ANTENNA.readings(scan) for scan in rows])


def lines(*columns, separator=" "):
    return "".join(
        separator.join(f"{n:.10g}" for n in row) + "\n" for row in np.column_stack(columns)
    )


def read(text, name="field.txt", frequency_hz=FREQUENCY_HZ):
    Path(name).write_text(text)
    return nfpr.read_scan(name, frequency_hz=frequency_hz)


def campaign(text):
    Path("campaign.toml").write_text(text)
    return nfpr.read_campaign("campaign.toml").scan


def assert_is_the_field(scan, rows):
    assert (len(scan), scan.groups, scan.has_phase) == (rows, None, True)
    assert scan.readings == pytest.approx(ANTENNA.readings(scan), rel=1e-6, abs=1e-9)


CARTESIAN = field(POINTS, np.eye(3))
FLD = 'X, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n'
CORNERS = "Grid Output Min: [-1500mm -1500mm -1500mm] Max: [1500mm 1500mm 1500mm] Grid Size: [1mm 1mm 1mm]\n"


@pytest.mark.parametrize(("above", "scale"), [(CORNERS, 1), (CORNERS, 1e3), ('Unit: "cm"\n', 100)])
def test_hfss_fld(above, scale):
    assert_is_the_field(read(above + FLD + lines(scale * POINTS, CARTESIAN.view(float))), 360)


def test_what_an_fld_file_lacks_is_named():
    text = FLD + lines(POINTS, CARTESIAN.view(float))
    with pytest.raises(nfpr.InputError, match="does not state its frequency"):
        read(text, frequency_hz=None)
    with pytest.raises(nfpr.InputError, match="not the complex electric field"):
        read(text.replace("Ex,Ey,Ez", "Hx,Hy,Hz"))
    scan = read(text + "0 0 0" + " Nan" * 6)
    assert_is_the_field(scan, 360)
    assert "3 values are NaN" in scan.notes[0]


def test_an_fld_file_in_a_relative_frame_gets_a_note():
    text = FLD + lines(POINTS, CARTESIAN.view(float))
    assert read('CS: "Global" Unit: "m"\n' + text).notes == ()
    assert "coordinate system Tilted 2," in read('CS: "Tilted 2" Unit: "m"\n' + text).notes[0]


def test_a_radial_component_marks_a_cst_export_as_a_near_field():
    angles = np.array(fibonacci_angles(30))
    radial, *tangents = spherical_basis(*angles)
    values = field(2 * radial, [*tangents, radial]).T
    header = "Theta [deg.]  Phi [deg.]  Abs(E   )[V/m]  "
    header += "".join(f"Abs({n})[V/m]  Phase({n})[deg.]  " for n in ("Theta", "Phi  ", "Rad. "))
    polar = [part for value in values for part in (np.abs(value), np.angle(value, deg=True))]
    Path("a.txt").write_text(header + "\n" + lines(*np.degrees(angles), polar[0], *polar))
    assert_is_the_field(campaign(f'frequency = {FREQUENCY_HZ}\n{SPHERE}near_field = "a.txt"'), 60)
    with pytest.raises(nfpr.InputError, match="this is a near field"):
        nfpr.read_patterns("a.txt")


def nec_listing(*cards):
    dipole = [
        "CE",
        "GW 1 9 -0.1 0 -0.2 0.1 0 0.2 0.001",
        "GE 0",
        "FR 0 1 0 0 299.8 0",
        "EX 0 1 5 0 1 0",
    ]
    Path("a.nec").write_text("\n".join([*dipole, *cards, "EN", ""]))
    subprocess.run(["nec2c", "-ia.nec", "-oa.out"], check=True)
    return Path("a.out").read_text()


@needs_nec
def test_a_nec_listing_gives_its_pattern_and_a_near_field_that_agrees():
    text = nec_listing(
        "NE 1 1 12 9 1.5 0 10 0 30 20", "RP 0 13 24 1000 0 0 15 15", "RP 0 13 24 1010 0 0 15 15 100"
    )
    plain, distant = nfpr.read_patterns("a.out")
    assert (plain.frequency_hz, plain.level, distant.level) == (2.998e8, "gain", "directivity")
    assert largest_error_db(distant.values, plain.values) < -60
    assert plain.reference_power_w == pytest.approx(plain.power_w, rel=0.02)
    found = nfpr.transform(scan := nfpr.read_scan("a.out"), "sphere:0.3").at().pattern
    assert (
        np.abs(components(found.on_grid(15)) - plain.values).max()
        < 0.01 * np.abs(plain.values).max()
    )
    fortran = re.sub(r"-{4,}", "- - -", text).replace("FREQUENCY :", "FREQUENCY=")
    assert np.array_equal(read(fortran, frequency_hz=None).readings, scan.readings)


@needs_nec
def test_what_a_nec_listing_lacks_is_named(run):
    nec_listing("XQ")
    assert "NEC-2 listing has no radiation patterns" in run("inspect", "a.out").err
    near = "NE 0 2 1 1 1 0 1 0.5 0 0"
    with pytest.raises(nfpr.InputError, match="other sources"):
        read(nec_listing(near, "EX 0 1 3 0 1 0", near))
    with pytest.raises(nfpr.InputError, match=r"line \d+: expected 9 numbers"):
        read(nec_listing(near).partition("DATA CARD No:   4")[0].rstrip()[:-12])


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [0, 2, 4, 1, 3, 5]])
def test_cst_text(order):
    titles = np.array([f"E{axis}{part} [V/m]" for axis in "xyz" for part in ("Re", "Im")])[order]
    header = "   x [mm]   y [mm]   z [mm]   " + "   ".join(titles) + "\n" + "-" * 90 + "\n"
    assert_is_the_field(read(header + lines(1e3 * POINTS, CARTESIAN.view(float)[:, order])), 360)


@pytest.mark.parametrize("system", ["Cartesian", "Cylindrical", "Spherical"])
def test_feko_efe_in_a_turned_and_moved_frame(system):
    frame, origin = Rotation.from_rotvec([0.3, -0.7, 0.5]).as_matrix().T, np.array([0.1, 0, -0.2])
    theta, phi = fibonacci_angles(120)
    radial, *tangents = spherical_basis(theta, phi)
    outward = np.column_stack([np.cos(phi), np.sin(phi), 0 * phi])
    coordinates, axes, names = {
        "Cartesian": (POINTS.T, np.eye(3), "x y z"),
        "Cylindrical": (
            [1.5 * np.sin(theta), np.degrees(phi), POINTS[:, 2]],
            [outward, tangents[1], np.eye(3)[2]],
            "rho phi z",
        ),
        "Spherical": (
            [1.5 + 0 * phi, *np.degrees([theta, phi])],
            [radial, *tangents],
            "r theta phi",
        ),
    }[system]
    values = field(origin + POINTS @ frame, [axis @ frame for axis in axes])
    titles = " ".join(f'"{part}(E{name})"' for name in names.split() for part in ("Re", "Im"))
    text = (
        f"##File Type: Electric near field\n#Frequency: {FREQUENCY_HZ}\n#Coordinate System: {system}\n"
        f"#Origin: {tuple(origin.tolist())}\n#U-Vector: {tuple((2 * frame[0]).tolist())}\n"
        f'#V-Vector: {tuple(frame[1].tolist())}\n#No. of X Samples: 120\n# "A" "B" "C" {titles}\n'
    ) + lines(*coordinates, values.view(float))
    assert_is_the_field(read(text, frequency_hz=None), 360)
    with pytest.raises(nfpr.InputError, match="announces 120 points and has 119"):
        read(text.rstrip().rpartition("\n")[0])


def test_hfss_report_as_a_near_field_and_as_a_table():
    angles = np.array(fibonacci_angles(30))
    radial, *tangents = spherical_basis(*angles)
    theta, phi = field(2 * radial, tangents).T
    header = '"Theta [deg]","Phi [deg]","mag(NearETheta) [mV]","ang_rad(NearETheta) [rad]",'
    header += '"dB(NearEPhi) []","ang_deg(NearEPhi) [deg]"\n'
    values = (
        1e3 * np.abs(theta),
        np.angle(theta),
        20 * np.log10(np.abs(phi)),
        np.angle(phi, deg=True),
    )
    Path("a.csv").write_text(header + lines(*np.degrees(angles), *values, separator=","))
    head = f"frequency = {FREQUENCY_HZ}\n{SPHERE}"
    assert_is_the_field(campaign(head + 'near_field = "a.csv"'), 60)
    assert_is_the_field(
        campaign(head + 'table = "a.csv"\ntraces = "NearETheta"\ncoherent = "all"'), 30
    )


def test_a_near_field_is_the_antenna_of_a_virtual_campaign():
    read(FLD + lines(POINTS, CARTESIAN.view(float)), "a.fld")
    text = (
        f'frequency = {FREQUENCY_HZ}\n[hull]\nshape = "sphere"\nradius = 3\nstops = 20\n'
        '[antenna]\ntype = "file"\nfile = "a.fld"\n'
    )
    for surface in ("", 'surface = "sphere:0.3"'):
        Path("a.toml").write_text(text + surface)
        found = nfpr.read_scenario("a.toml").antenna.at(FREQUENCY_HZ).pattern().on_grid(15)
        assert largest_error_db(components(found), components(ANTENNA.pattern().on_grid(15))) < -40


def write_asysol(name, values_at):
    roll, theta, phi = np.mgrid[:91:90, :121:30, :360:45].reshape(3, -1)
    pair = values_at(theta, phi)
    values = np.where(roll == 0, *pair)
    Path(name).write_text(
        "Operator\t\tASYSOL\nDescription\t\tStep deg, Scan deg, Real and Imaginary\t\tProbe\n"
        "Pol. axis\t\t0.000\t\t90.000\t\t90\nStep axis\t\t0.000\t\t120.000\t\t30.000\n"
        "Scan axis\t\t0.000\t\t315.000\t\t45.000\n\n"
        "Pol. deg\t\tStep deg\t\tScan deg\t\tReal\t\tImaginary\n"
        + lines(roll, theta, phi, values.real, values.imag, separator="\t\t")
    )


def test_a_folder_of_asysol_frequencies(run):
    def near(theta, phi):
        radial, *tangents = spherical_basis(*np.radians([theta, phi]))
        return field(2 * radial, tangents).T

    Path("range").mkdir()
    for megahertz in ("000299.792458", "000400"):
        write_asysol(f"range/a_CBC_{megahertz}.CSV", near)
        write_asysol(
            f"range/a_CBC_FF_dir_{megahertz}.CSV", lambda *at: components(ANTENNA.pattern().at(*at))
        )
        write_asysol(f"range/a_CBC_FF_dir_200_{megahertz}.CSV", near)
    assert_is_the_field(campaign(f'{SPHERE}near_field = "range/*dir_200_*"').at(FREQUENCY_HZ), 80)
    assert "is a near field" in run("convert", "range/a_CBC_FF_dir_200_000400.CSV", "a.cut").err
    for name in ("range", "range/A_*.csv"):
        scan = campaign(f'{SPHERE}near_field = "{name}"')
        assert scan.sweep_hz.tolist() == [FREQUENCY_HZ, 4e8]
        assert_is_the_field(scan.at(FREQUENCY_HZ), 80)
    assert scan.place(81) == "range/a_CBC_000400.CSV, line 9"
    assert scan.coordinates[81].tolist() == (0, 45, 0)
    nfpr.write_patterns([nfpr.PatternTable.of(ANTENNA.pattern(), 10)], "a.ffd")
    (entry,) = json.loads(run("compare", "a.ffd", "range", "--json").out)["frequencies"]
    assert entry["error_db"] < -120
    assert "sphere's radius" in run("transform", "range/a_CBC_000400.CSV", "-o", "out").err
    assert "is a near field" in run("compare", "a.ffd", "range/a_CBC_000400.CSV").err
    write_asysol("range/b_CBC_000400.CSV", near)
    with pytest.raises(nfpr.InputError, match="both a scan at 400 MHz"):
        campaign(f'{SPHERE}near_field = "range"')
    with pytest.raises(nfpr.InputError, match="announce 80 rows, and it has only 79"):
        read(Path("range/b_CBC_000400.CSV").read_text().rstrip().rpartition("\n")[0])


@pytest.mark.parametrize(("case", "dbi"), [("range-horn", 19.83), ("range-patch", 7.85)])
def test_a_real_range(run, reference, case, dbi):
    folder = reference / "cases" / case
    scan = campaign(SPHERE.replace("2", "3.2") + f'near_field = "{folder.as_posix()}"')
    scan, table = (
        scan.select(scan.coordinates["theta_deg"] > 0),
        nfpr.read_scan(folder / "coherent.csv"),
    )
    for name in ("frequencies_hz", "positions_m", "polarisations", "readings"):
        assert np.allclose(getattr(scan, name), getattr(table, name), rtol=1e-5, atol=1e-6)
    (far,) = nfpr.read_patterns(folder)
    assert far.directivity_dbi(far.grid.magnitude.max()) == pytest.approx(dbi, abs=0.01)
