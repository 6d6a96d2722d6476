import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfpr import InputError, read_scan, write_scan
from tests.support import small_scan

HEADER = "frequency_hz,group,x_m,y_m,z_m,px,py,pz,magnitude_db,phase_deg"
PLAIN = f"{HEADER}\n2.4e9,a,0.5,0,1.25,1,0,0,-20.0,90\n2.4e9,b,0,0.5,1.25,0,1,0,0.0,180\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "scan.csv"

    def call(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_scan(path, **options)

    return call


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        PLAIN.replace("phase_deg", "Phase (°)").encode("latin-1"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\r\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("-20", "\u221220"),
        PLAIN.replace("x_m", '"X [m]"').replace("frequency_hz", " Frequency (Hz) "),
        "Horn 7, run 2\n\n# " + PLAIN.replace("\n", "\n,,,\n# note\n"),
        PLAIN.replace("frequency_hz", "frequency_ghz").replace("2.4e9", "2.4"),
        PLAIN.replace("z_m", "z_mm").replace("1.25", "1250"),
        PLAIN.replace("_db", "").replace("-20.0", "0.1").replace(",0.0,", ",1,"),
        PLAIN.replace("magnitude_db,phase_deg", "re,im")
        .replace("-20.0,90", "0,0.1")
        .replace("0.0,180", "-1,0"),
    ],
)
def test_spellings_of_one_table(read, content):
    scan = read(content)
    assert scan.frequencies_hz.tolist() == [2.4e9, 2.4e9]
    assert scan.groups.tolist() == ["a", "b"]
    assert scan.positions_m.ravel() == pytest.approx([0.5, 0, 1.25, 0, 0.5, 1.25])
    assert scan.readings == pytest.approx([0.1j, -1])


def test_spherical_columns(read):
    scan = read(
        "theta_deg,phi_deg,r_m,chi_deg,re,im\n90,90,2,0,1,1\n-90,0,2,90,1,1\n", frequency_hz="1GHz"
    )
    assert scan.positions_m.ravel() == pytest.approx([0, 2, 0, -2, 0, 0], abs=1e-12)
    assert scan.polarisations.ravel() == pytest.approx([0, 0, -1, 0, 1, 0], abs=1e-12)
    assert scan.groups is None


def test_physics_convention_zero_readings_and_missing_phase(read):
    assert read(PLAIN, time_convention="physics").readings[0] == pytest.approx(-0.1j)
    assert read(PLAIN.replace("-20.0,90", "-inf,")).readings[0] == 0
    assert not read(re.sub(",[^,]*\n", "\n", PLAIN)).has_phase


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("pz", "note"), "the column pz is missing"),
        (PLAIN.replace("x_m", "x"), "the column x_m is missing"),
        (PLAIN.replace("-20.0", "NaN"), "line 2, column magnitude_db: 'NaN'"),
        (PLAIN.replace(",180", ","), "line 3, column phase_deg: '' is not a finite number"),
        (PLAIN.replace("1.25", "1.2.5"), "line 2, column z_m: '1.2.5' is not a number"),
        (PLAIN.replace("1.25", '"1,250"'), "thousands separator"),
        (PLAIN.replace(",b,", ",,"), "line 3, column group: '' is empty"),
        (PLAIN.replace(",180", ""), "line 3: 9 values for 10 columns"),
        (PLAIN.replace("1.25", "1,25"), "line 2: 11 values for 10 columns"),
        (PLAIN.replace("phase_deg", "phase"), "name it phase_deg or phase_rad"),
        (PLAIN.replace("group", "group_id"), "name it group"),
        (PLAIN.replace("_db", ""), "is negative"),
        (PLAIN.replace("y_m", "x_mm"), "x_m and x_mm hold the same quantity"),
        (HEADER, "no rows"),
        ("", "empty"),
        (b"PK\x03\x04\x00\x00", "not a text file"),
    ],
)
def test_faults_name_file_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"scan\.csv.*{re.escape(message)}"):
        read(content)


@given(st.integers(0, len(PLAIN)), st.integers(0, 9), st.binary(max_size=6))
def test_damage_gives_a_scan_or_an_input_error(read, start, length, insert):
    content = PLAIN.encode()
    with contextlib.suppress(InputError):
        assert np.isfinite(
            read(content[:start] + insert + content[start + length :]).readings
        ).all()


def test_round_trip(tmp_path):
    write_scan(scan := small_scan(), tmp_path / "scan.csv")
    again = read_scan(tmp_path / "scan.csv")
    for name in ("frequencies_hz", "positions_m", "polarisations", "pointings", "readings"):
        assert getattr(again, name) == pytest.approx(getattr(scan, name), rel=1e-9)
    assert again.groups.astype(int).tolist() == scan.groups.tolist()
