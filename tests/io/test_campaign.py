import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nfpr
from tests.support import FREQUENCY_HZ, ROOT, random_antenna, rd_db

HULL = nfpr.Hull.regular_sphere(2.5, 60)
ROWS = nfpr.Probe.diagonal(1.0).scan(HULL, FREQUENCY_HZ)
TRUTH = random_antenna().readings(ROWS).reshape(-1, 2)
A, B = (TRUTH * np.exp(1j * np.arange(len(TRUTH)))[:, None]).T
STOPS = pd.DataFrame(
    np.mgrid[:181:60, :360:60, :91:90].reshape(3, -1).T,
    columns=["theta_deg", "phi_deg", "roll_deg"],
)
PROBE = f'probe = "{(ROOT / "probes/diagonal.toml").as_posix()}"'
HEAD = f'frequency = {FREQUENCY_HZ}\n{PROBE}\n[hull]\nshape = "sphere"\nradius = "2500mm"\n[readings]\n'
FILES = 'files = "t{theta_deg}/p{phi_deg}_{polarisation}.csv"\nrolls = {H = 0, V = 90}\ntraces = ["B/R", "C/R"]\n'


def db(values):
    return 20 * np.log10(np.abs(values))


def deg(values):
    return np.degrees(np.angle(values))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text):
    Path("campaign.toml").write_text(text)
    return nfpr.read_campaign("campaign.toml").scan


def assert_is_the_scan(scan):
    """The same rows in any order, each group up to its own phase."""
    assert len(scan) == len(ROWS)
    assert np.bincount(scan.group_numbers).tolist() == [2] * len(TRUTH)
    assert np.sort(scan.positions_m @ [1, 2, 3]) == pytest.approx(
        np.sort(ROWS.positions_m @ [1, 2, 3])
    )
    found, true = scan.readings.reshape(-1, 2), random_antenna().readings(scan).reshape(-1, 2)
    assert found[:, 0] * found[:, 1].conj() == pytest.approx(
        true[:, 0] * true[:, 1].conj(), rel=1e-6
    )


def write_stops():
    names = []
    for (theta, phi, roll), a, b in zip(STOPS.to_numpy(), A, B, strict=True):
        names.append(path := Path(f"t{theta}/p{phi}_{'V' if roll else 'H'}.CSV"))
        path.parent.mkdir(exist_ok=True)
        rows = [f"{hz},{db(2 * a)},{deg(a)},{db(2 * b)},{deg(b)},2,0" for hz in (FREQUENCY_HZ, 4e8)]
        header = "BEGIN CH1_DATA\nFreq(Hz),B(DB),B(DEG),C(DB),C(DEG),R(REAL),R(IMAG)"
        path.write_text("\n".join([header, *rows, "END"]))
    return names


def test_files_by_name_and_by_manifest():
    STOPS.assign(file=write_stops()).to_csv("stops.csv", index=False)
    assert_is_the_scan(scan := read(HEAD + FILES))
    assert len(scan.checksums) == len(STOPS) + 2
    assert_is_the_scan(read(HEAD + 'manifest = "stops.csv"\ntraces = ["B/R", "C/R"]'))


def test_a_faulty_stop_is_named_and_can_be_excluded():
    path = write_stops()[7]
    whole = path.read_text()
    for damaged, fault in (
        (re.sub("400000000.*\n", "", whole), "has rows missing"),
        (whole.replace("400000000", "410000000"), "has another frequency list"),
        (whole.replace("END", f"5e8{',1' * 9}\nEND"), "line 5 runs on"),
        (whole.replace("C(", "D("), "holds B (complex), D (complex)"),
    ):
        path.write_text(damaged)
        with pytest.raises(nfpr.InputError, match=re.escape(str(path)) + ":? " + re.escape(fault)):
            read(HEAD + FILES)
    assert len(read(HEAD + FILES + f'exclude = ["{path.as_posix()}"]')) == len(ROWS) - 2


def test_a_folder_that_loads_nothing_says_so():
    with pytest.raises(nfpr.InputError, match=r"no file in \. matches"):
        read(HEAD + FILES)


def test_magnitude_and_phase_files_that_do_not_say_which_they_are():
    for x, value in enumerate([1j, -2, 3]):
        for folder, number in (("mag", db(value)), ("phase", deg(value))):
            Path(folder).mkdir(exist_ok=True)
            Path(f"{folder}/x{x}.csv").write_text(
                f"Frequency, Formatted Data, Formatted Data\n1e9,{number},0"
            )
    scan = read(
        '[hull]\nshape = "plane"\nz = 1\n[readings]\nfiles = ["mag/x{x_cm}.csv", "phase/x{x_cm}.csv"]\n'
        'values = ["db", "phase"]\ntraces = "Trace 1"\nfixed = {y_mm = 5}\ncoherent = "all"'
    )
    assert scan.readings == pytest.approx([1j, -2, 3])
    assert scan.positions_m[2] == pytest.approx([0.02, 0.005, 1])


def test_one_table_and_separate_tables():
    magnitudes, phases = STOPS.assign(a_db=db(A), b_db=db(B)), STOPS.assign(ba_deg=deg(B / A))
    magnitudes.assign(Delta=phases.ba_deg).to_csv("all.csv", index=False, sep=";", decimal=",")
    magnitudes.to_csv("magnitudes.csv", index=False)
    phases[::-1].to_csv("phases.csv", index=False)
    keys = 'traces = ["a", "b_db"]\nphase_differences = ["ba"]\n'
    assert_is_the_scan(read(HEAD + keys + 'table = "all.csv"\ncolumns = {Delta = "ba_deg"}'))
    assert_is_the_scan(read(separate := HEAD + keys + 'table = ["magnitudes.csv", "phases.csv"]'))
    phases[1:].to_csv("phases.csv", index=False)
    with pytest.raises(nfpr.InputError, match=r"magnitudes\.csv, line 2: no row of phases\.csv"):
        read(separate)


def test_power_detectors():
    table = STOPS.assign(a_db=db(A), b_mw=np.abs(B) ** 2, sum_db=db(A + B), quad_db=db(A + 1j * B))
    table.to_csv("powers.csv", index=False)
    text = (
        HEAD
        + 'table = "powers.csv"\ntraces = ["a", "b"]\nsums = ["sum"]\nquadrature_sums = ["quad"]'
    )
    assert_is_the_scan(read(text))
    table.assign(sum_db=table.sum_db - 6, quad_db=table.quad_db - 6).to_csv(
        "powers.csv", index=False
    )
    with pytest.raises(nfpr.InputError, match="combiner's loss"):
        read(text)


def test_holographic_subsets():
    rows = nfpr.Probe.single().scan(HULL, FREQUENCY_HZ)
    a, subset = random_antenna().readings(rows), np.arange(len(rows)) % 3
    r = np.array([1, 2j, -0.5])[subset]
    STOPS.assign(
        place=subset, a_db=db(a), r_db=db(r), sum_db=db(r + a), quad_db=db(r + 1j * a)
    ).to_csv("holo.csv", index=False)
    text = (
        HEAD.replace(PROBE, "")
        + 'table = "holo.csv"\ntraces = "a"\nreference = "r"\nsums = "sum"\nquadrature_sums = "quad"\n'
    )
    scan = read(text + 'coherent = "place"')
    assert scan.groups.tolist() == subset.tolist()
    assert scan.readings == pytest.approx(a * np.abs(r) / r)
    with pytest.raises(nfpr.InputError, match="share a phase reference"):
        read(text)

    STOPS.assign(a_db=db(a), a_deg=deg(a), r_db=0, r_deg=deg(r)).to_csv("holo.csv", index=False)
    scan = read(text.partition("sums")[0] + 'coherent = "all"')
    assert scan.readings == pytest.approx(a * np.abs(r) / r)


def test_a_wide_table_for_each_polarisation():
    Path("wide.txt").write_text(
        "Operator: 7\nX(mm)\tY(mm)\tREAL\tIMAGINARY\nFrequency, X, Y, 1e9, 1e9, 2e9, 2e9\n"
        "Point 1, -5, 0, 1, 2, 3, 4\nPoint 2, 5, 0, 5, 6, 7, 8\n"
    )
    section = '[[readings]]\nwide_table = "wide.txt"\ncoherent = "all"\n'
    scan = read(
        f'[hull]\nshape = "plane"\nz = "5cm"\n{section}{section}fixed = {{roll_deg = 90}}'
    ).at(2e9)
    assert scan.readings == pytest.approx([3 + 4j, 7 + 8j] * 2)
    assert scan.polarisations[::2].ravel() == pytest.approx([1, 0, 0, 0, 1, 0])
    assert scan.groups is None


def test_the_scanners_own_file(reference):
    folder = reference / "cases/lens-horn-x/plane-9"
    scan = read(
        f'frequency = "10.3GHz"\n[hull]\nshape = "plane"\nz = "185mm"\n[readings]\n'
        f'wide_table = "{(folder / "as-saved.txt").as_posix()}"\ncoherent = "all"'
    )
    table = nfpr.read_scan(folder / "coherent.csv")
    own, given = (np.lexsort(rows.positions_m.round(5).T) for rows in (scan, table))
    assert scan.positions_m[own] == pytest.approx(table.positions_m[given], abs=1e-6)
    assert rd_db(scan.readings[own], table.readings[given]) < -100


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radius", "radios", "key hull.radios: unknown key here. Did you mean radius?"),
        ("2500mm", "2500mn", "'2500mn' is not a length"),
        ('"sphere"', '"ball"', "key hull.shape"),
        ('"C/R"', '"S21"', "there is no trace 'S21'. The readings hold: B, C, R"),
        (', "C/R"', "", "traces has 1 names, and the probe has 2 elements"),
        ("{theta_deg}", "{theta}", "theta has no unit"),
        ("V = 90", "W = 90", "the polarisation 'V' needs an angle"),
    ],
)
def test_faults_name_the_key(old, new, message):
    write_stops()
    with pytest.raises(nfpr.InputError, match=rf"campaign\.toml.*{re.escape(message)}"):
        read((HEAD + FILES).replace(old, new))


def test_the_template_is_a_valid_campaign_and_is_not_overwritten(run):
    assert run("init").status == 0
    Path("stops").mkdir()
    Path("stops/t10_p-20_r0.csv").write_text("freq_hz,S21_db,S21_deg\n1e10,0,0\n")
    assert "share a phase reference" in run("inspect", "campaign.toml").err
    Path("campaign.toml").write_text(
        Path("campaign.toml").read_text().replace("# coherent =", "coherent =")
    )
    assert json.loads(run("inspect", "campaign.toml", "--json").out)["rows"] == 1
    assert run("init").status == 2


def test_a_phase_column_that_never_changes_is_refused():
    STOPS.assign(a_db=db(A), a_deg=-72.4).to_csv("stuck.csv", index=False)
    with pytest.raises(nfpr.InputError, match="the same at every stop"):
        read(HEAD.replace(PROBE, "") + 'table = "stuck.csv"\ncoherent = "all"')


def test_phases_with_fewer_distinct_values_than_frequencies_are_read():
    table = pd.concat(STOPS.assign(frequency_hz=hz) for hz in (9e9, 10e9, 11e9))
    table.assign(a_db=0, a_deg=np.resize([0, 180], len(table))).to_csv("coarse.csv", index=False)
    head = HEAD.replace(PROBE, "").replace(f"frequency = {FREQUENCY_HZ}", "")
    scan = read(head + 'table = "coarse.csv"\ncoherent = "all"')
    assert set(np.round(scan.readings.real)) == {-1, 1}
