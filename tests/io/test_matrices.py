"""Campaigns of matrices, and of sweeps that are stacked in one file."""

import io

import h5py
import numpy as np
import pytest
import scipy.io

import nfpr

X, Y = np.arange(-20.0, 21, 10), np.arange(10.0, 41, 10)
FIELD = X + 1j * Y[:, None]
HEAD = 'frequency = "10GHz"\n[readings.matrices]\naxes = ["y", "x"]\nz_mm = 50\n'
AXES = "x_mm = { start = -20, stop = 20, step = 10 }\ny_mm = [10, 20, 30, 40]\n"


@pytest.fixture
def scan_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(toml):
        (tmp_path / "c.toml").write_text(toml)
        return nfpr.read_campaign("c.toml").scan

    return read


@pytest.fixture
def arrays(scan_of, tmp_path):
    np.save("e.npy", FIELD)
    np.savez("e.npz", x=X, y=Y, both=np.stack([0 * FIELD, FIELD], axis=2))
    np.savez("pickled.npz", e=np.array([{}], dtype=object))
    scipy.io.savemat("e.mat", {"x": X, "data": {"re": FIELD.real, "im": FIELD.imag}})
    with h5py.File("new.mat", "w", userblock_size=512) as file:
        file["s/E"] = np.rec.fromarrays([FIELD.real.T, FIELD.imag.T], names="real,imag")
        file.create_dataset("huge", (10**5, 10**5), "f8", chunks=True)
    with open("new.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    np.savetxt("db.csv", 20 * np.log10(abs(FIELD)), delimiter=",", header="Level", comments="")
    np.savetxt("deg.txt", np.angle(FIELD, deg=True))
    np.savetxt("numpy.txt", FIELD)
    rows = [[y, *(f"{v.real}+{v.imag}i" for v in row)] for y, row in zip(Y, FIELD, strict=True)]
    text = "\n".join(";".join(map(str, row)) for row in [["y/x", *X], *rows])
    (tmp_path / "border.csv").write_text(text.replace(".", ","))
    (tmp_path / "short.mat").write_bytes((tmp_path / "e.mat").read_bytes()[:300])
    (tmp_path / "gap.csv").write_text("1,2,3\n4,,6\n")


@pytest.mark.parametrize(
    "keys",
    [
        AXES + 'ey = "e.npy"',
        AXES + 'ey = "numpy.txt"',
        AXES + 'ey = "new.mat#s.E"',
        AXES + 'ey = "e.npz#both(:, :, 2)"',
        AXES + 'ey_db = "db.csv"\ney_deg = "deg.txt"',
        'x_mm = "e.npz#x"\ny_mm = "e.npz#y"\ney = "e.npz#both[:, :, 1]"',
        'x_mm = "e.mat#x"\ny_mm = "e.npz#y"\ney_re = "e.mat#data.re"\ney_im = "e.mat#data.im"',
        'x_mm = "border.csv#columns"\ny_mm = "border.csv#rows"\ney = "border.csv"',
    ],
)
def test_every_kind_of_file_gives_the_same_scan(scan_of, arrays, keys):
    scan = scan_of(HEAD + keys)
    assert scan.readings == pytest.approx(scan.positions_m @ [1000, 1000j, 0])
    assert (len(scan), scan.has_phase, scan.notes) == (20, True, ())
    assert (scan.polarisations == [0, 1, 0]).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('ex = "pickled.npz"', "pickled objects, which are not loaded"),
        ('ex = "e.npz"', "name a variable after a #. It holds: x, y, both"),
        ('ex = "e.mat#data.Ex"', "It holds: data.re, data.im"),
        ('ex = "new.mat#huge"', "over the limit"),
        ('ex = "short.mat#data.re"', "damaged or cut short"),
        ('ex = "e.npz#both[:, 1]"', "does not fit the shape"),
        ('ex = "db.csv"', "takes complex values"),
        ('ex_deg = "deg.txt"', "needs a magnitude"),
        ('ex_db = "gap.csv"', "line 2, column 2"),
        ('hx = "e.npy"', "matrices.hx is neither"),
    ],
)
def test_faults_of_matrices_are_named(scan_of, arrays, keys, message):
    with pytest.raises(nfpr.InputError, match=message):
        scan_of(HEAD + AXES + keys)


def test_a_matrix_of_levels_alone_gives_magnitudes(scan_of, arrays):
    assert not scan_of(HEAD + AXES + 'ex_db = "db.csv"').has_phase


STACKED = """[hull]
shape = "plane"
z = "60mm"
[readings]
stacked = "sweeps.txt"
positions = "stops.txt"
position_columns = { 1 = "x_mm", 2 = "y_mm" }
traces = ["S11"]
coherent = "all"
"""


@pytest.mark.parametrize(
    ("once", "each", "row"),
    [
        ("# GHz S RI R 50\n", "", "{} {} {}\n"),
        ("", "! a stop\n# GHz S RI R 50\n", "{} {} {}\n"),
        ("freq_ghz,S11_re,S11_im,note\n", "", "{},{},{},ok\n"),
        ("", "freq_ghz,S11_re,S11_im\n", "{},{},{}\n"),
    ],
)
def test_stacked_sweeps_take_their_positions_in_order(scan_of, tmp_path, once, each, row):
    text = io.StringIO()
    for x in (1, 2, 3):
        text.write(each + "".join(row.format(ghz, x, ghz * x) for ghz in (9, 10)))
    (tmp_path / "sweeps.txt").write_text(once + text.getvalue())
    (tmp_path / "stops.txt").write_text("1;0\n2;0\n3;0\n")
    scan = scan_of(STACKED)
    expected = 1000 * scan.positions_m[:, 0] * (1 + 1j * scan.frequencies_hz / 1e9)
    assert (len(scan), scan.readings) == (6, pytest.approx(expected))
    (tmp_path / "stops.txt").write_text("1;0\n2;0\n")
    with pytest.raises(nfpr.InputError, match=r"holds 3 sweeps, .* lists 2 positions"):
        scan_of(STACKED)
    (tmp_path / "sweeps.txt").write_text(once + text.getvalue().replace(row.format(10, 2, 20), ""))
    with pytest.raises(nfpr.InputError, match="sweep 2 has 1 frequencies"):
        scan_of(STACKED)
