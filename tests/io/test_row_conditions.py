"""States and times in campaigns."""

import numpy as np
import pytest

import nfpr

HEAD = 'frequency = "1GHz"\n[hull]\nshape = "plane"\nz = 1\n'
TABLE = '[[readings]]\ntable = "{}"\ncoherent = "all"\n'


def scan_of(folder, toml, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "c.toml").write_text(HEAD + toml)
    return nfpr.read_campaign(folder / "c.toml").scan


def table(titles, *cells):
    return f"{titles},x_m,y_m,a_db,a_deg\n" + "".join(
        f"{c},{n},0,0,{n}\n" for n, c in enumerate(cells)
    )


@pytest.mark.parametrize(
    ("titles", "cells", "seconds"),
    [
        ("Time (min)", ["1", "3", "2"], [0, 120, 60]),
        ("timestamp", ["46095.25", "46095.5"], [0, 21600]),
        ("order", ["2", "1", "3"], [0, -1, 1]),
        ("timestamp", ["2026-03-29T01:59:00+01:00", "2026-03-29T03:01:00+02:00"], [0, 120]),
        ("Date,Time", ["01/02/2026,11:59 PM", "02/02/2026,12:01 AM"], [0, 120]),
        ("Date,Time", ["02/01/2026,23:59:00", "02/02/2026,00:01:00"], [0, 120]),
        ("time", ["23:59:30", "00:00:10"], [0, 40]),
        ("Time", ["59:58.5", "00:01.0"], [0, 2.5]),
        ("Timestamp", ["3/14/26 9:00", "3/14/26 9:02"], [0, 120]),
        ("timestamp", ["14-Mar-2026 09:00:00", "14-Mar-2026 09:00:07"], [0, 7]),
        ("time_s,elapsed_ms", ["0,5", "2,2005"], [0, 2]),
    ],
)
def test_times_come_from_the_table(tmp_path, titles, cells, seconds):
    scan = scan_of(tmp_path, TABLE.format("a.csv"), a=table(titles, *cells))
    assert scan.times_s - scan.times_s[0] == pytest.approx(seconds)
    assert not scan.notes


@pytest.mark.parametrize(
    ("titles", "cells", "note"),
    [
        ("time", ["11:00", "noon"], "line 3, column time: 'noon' is no time"),
        ("Order", ["PO-1", "PO-1"], "is no running number"),
        ("state,commanded_theta_deg", ["a,5", "a,"], "without commanded directions"),
        ("commanded_phi_deg", ["0", "90"], "commanded_theta_deg is missing"),
        ("state", ["a", ""], "the state 'unnamed'"),
        ("state,commanded_theta_deg", ["a,5", "a,6"], "two commanded directions"),
        ("temperature_deg", ["21", ""], "line 3, column temperature_deg"),
    ],
)
def test_an_optional_column_that_cannot_be_read_costs_a_note(tmp_path, titles, cells, note):
    toml = TABLE.format("a.csv") + 'traces = ["a"]\n'
    scan = scan_of(tmp_path, toml, a=table(titles, *cells))
    assert (len(scan), scan.times_s) == (2, None)
    assert note in " ".join(scan.notes)


def test_a_column_that_is_used_still_refuses(tmp_path):
    with pytest.raises(nfpr.InputError, match="column a_deg"):
        scan_of(tmp_path, TABLE.format("a.csv") + 'traces = ["a"]', a=table("n", 1) + "2,1,0,0,x")


def test_a_few_rows_without_a_time_take_their_neighbours(tmp_path):
    cells = ["" if n == 4 else 2 * n for n in range(12)]
    scan = scan_of(tmp_path, TABLE.format("a.csv"), a=table("time_s", *cells))
    assert scan.times_s == pytest.approx(2 * np.arange(12))
    assert "from line 6 on" in scan.notes[0]


def test_clocks_that_begin_anew_run_on(tmp_path):
    text = table("time_s", 0, 5)
    scan = scan_of(tmp_path, TABLE.format("a.csv") + TABLE.format("b.csv"), a=text, b=text)
    assert (np.diff(scan.times_s) > 0).all()


@pytest.mark.parametrize(("field", "times_s"), [("order", [10, 2, 1]), ("name", [0, 0, 0])])
def test_file_names_give_states_and_give_times_only_by_a_running_number(tmp_path, field, times_s):
    for beam, x, number in ((10, 0, 1), (2, 0, 10), (2, 1, 2)):
        (tmp_path / f"b{beam}_{x}_{number}.s1p").write_text(f"# GHz S MA R 50\n1 0.5 {number}\n")
    toml = f'[readings]\nfiles = "b{{beam}}_{{x_m}}_{{{field}}}.s1p"\ncoherent = "all"\n'
    scan = scan_of(tmp_path, toml + "fixed.y_m = 0\n[states]\n10 = { theta_deg = 30 }\n")
    assert (scan.state_names, scan.commanded_deg) == (("2", "10"), {"10": (30, 0)})
    assert scan.times_s.tolist() == times_s


def test_states_come_from_a_column_from_commanded_angles_or_from_a_key(tmp_path):
    toml = "".join(TABLE.format(f"{name}.csv") for name in "abc") + 'state = "off"\n'
    a, b = table("beam", "up", "down"), table("commanded_theta_deg", -5, 5)
    scan = scan_of(tmp_path, toml, a=a, b=b, c=table("note", "x"))
    assert scan.state_names == ("up", "down", "t-5_p0", "t5_p0", "off")
    assert scan.commanded_deg == {"t-5_p0": (-5, 0), "t5_p0": (5, 0)}
    assert scan.times_s is None


def test_powers_in_dbm_load_from_one_table_for_each_surface(tmp_path):
    toml = "".join(
        f'[[readings]]\ntable = "{name}.csv"\nhull = {{ shape = "plane", z = {z} }}\n'
        for name, z in (("near", 0.1), ("far", 0.3))
    )
    text = "X (mm),Y (mm),{}\n0,0,-20\n10,0,-40\n"
    scan = scan_of(tmp_path, toml, near=text.format("Power (dBm)"), far=text.format("level_dbm"))
    assert not scan.has_phase
    assert scan.positions_m[:, 2].tolist() == [0.1, 0.1, 0.3, 0.3]
    assert np.abs(scan.readings) == pytest.approx([0.1, 0.01] * 2)
