"""``nfpr init`` drafts a campaign that reads the files as they were written."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import nfpr
from nfpr.directions import spherical_basis
from tests.support import ROOT

SPHERE = [(t, p, r) for t in range(15, 180, 30) for p in range(0, 360, 30) for r in (0, 90)]
PLANE = [(x, y, r) for x in range(-36, 37, 12) for y in range(-36, 37, 12) for r in (0, 90)]


def place(stop, is_plane):
    """The position at a distance of 100 mm, and the polarisation."""
    first, second, roll = stop
    if is_plane:
        return np.array([first, second, 100]) / 1e3, np.eye(3)[roll // 90]
    radial, *vectors = spherical_basis(*np.radians([first, second]))
    return radial / 10, vectors[roll // 90]


def write_stops(name_of, stops):
    for number, stop in enumerate(stops):
        position, along = place(stop, stops is PLANE)
        value = along @ [1, 0.3, 0] * np.exp(-300 * position[:2] @ position[:2] * (stops is PLANE))
        path = Path("lab", name_of(number, *stop))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"# GHz S RI R 50\n10 0.1 0 {value:.6f} 0.01 {value:.6f} 0.01 0.2 0\n")


def answered(**answers):
    text = Path("lab/campaign.toml").read_text("utf-8")
    for key, value in answers.items():
        text = text.replace(f'{key} = "???"', f'{key} = "{value}"')
    Path("lab/campaign.toml").write_text(text, "utf-8")
    return nfpr.read_campaign("lab/campaign.toml")


def assert_read_as_written(stops):
    scan = answered(radius="100mm", z="100mm").scan
    found = np.c_[scan.positions_m, scan.polarisations].round(6) + 0.0
    true = np.array([np.r_[place(stop, stops is PLANE)] for stop in stops]).round(6) + 0.0
    assert sorted(map(tuple, found)) == sorted(map(tuple, true))
    assert scan.groups is None
    assert np.array_equal(scan.readings.real > 1e-9, scan.polarisations @ [1, 0.3, 0] > 1e-9)


@pytest.mark.parametrize(
    ("name_of", "stops"),
    [
        (lambda n, t, p, r: f"horn2_theta{t}_phi{p:03d}_pol{r}.s2p", SPHERE),
        (lambda n, t, p, r: f"{n:04d}_t{t:.1f}p{p:.1f}r{r}.s2p", SPHERE),
        (lambda n, t, p, r: f"scan-{p}-{t}-{r}.s2p", SPHERE),
        (lambda n, t, p, r: f"{'VH'[r // 90]}/theta_{t}deg/phi={p}.S2P", SPHERE),
        (lambda n, x, y, r: f"x{x}_y{y:+d}_{'HV'[r // 90]}pol.s2p", PLANE),
        (lambda n, x, y, r: f"X{x / 10}cm Y{y / 10}cm roll{r}.s2p", PLANE),
    ],
)
def test_the_numbers_in_names_become_coordinates(run, name_of, stops):
    write_stops(name_of, stops)
    assert run("init", "lab").status == 0
    assert_read_as_written(stops)


def test_a_manifest_may_have_titles_without_units(run):
    write_stops(lambda n, *_: f"data/{n}.s2p", SPHERE)
    rows = (f"data\\{n}.s2p;{t};{p};{r}\n" for n, (t, p, r) in enumerate(SPHERE))
    Path("lab/list.txt").write_text("Name;Theta;Phi;Roll\n" + "".join(rows))
    assert run("init", "lab").status == 0
    assert_read_as_written(SPHERE)


@pytest.mark.parametrize(
    "name_of", [lambda n, *_: f"{n}.s2p", lambda n, t, p, r: f"t{t // 30}_p{p // 30}_r{r}.s2p"]
)
def test_counts_are_not_taken_for_angles(run, name_of):
    write_stops(name_of, SPHERE)
    assert "files: What do the numbers" in run("init", "lab").out


def test_a_draft_names_its_questions_until_they_are_answered(run):
    shutil.copytree(ROOT / "data/horn-campaign", "lab")
    Path("lab/campaign.toml").unlink()
    Path("lab/probe.toml").rename("probe.toml")
    assert json.loads(run("inspect", "lab", "--json").out)["stops"] == 140
    assert run("init", "lab").status == 0
    questions = json.loads(run("inspect", "lab/campaign.toml", "--json").out)["open_questions"]
    assert [text.split()[2] for text in questions] == ["probe:", "radius:"]
    refusal = run("transform", "lab/campaign.toml")
    assert refusal.status == 2
    assert all(text in refusal.err for text in questions)
    scan = answered(probe="../probe.toml", radius="120mm").scan
    true = nfpr.read_campaign(ROOT / "data/horn-campaign/campaign.toml").scan
    for member in ("readings", "positions_m", "groups"):
        assert np.array_equal(getattr(scan, member), getattr(true, member))


def test_a_table_is_drafted_to_another_place(run):
    rows = (f"{x},{y},{-x * x / 99},{x}\n" for x, y, roll in PLANE if not roll)
    Path("scan.csv").write_text("X (mm),Y (mm),S21 (dB),S21 (deg)\n" + "".join(rows))
    assert run("init", "scan.csv", "-o", "lab/campaign.toml").status == 0
    assert len(answered(frequency="10GHz", z="50mm").scan) == 49
    assert run("init", "missing.csv").status == 2
    assert run("init", "new").status == 0
    assert "???" not in Path("new/campaign.toml").read_text("utf-8")


def test_a_table_of_points_leaves_its_frequency_and_unit_open(run):
    Path("lab").mkdir()
    rows = "".join(f"{x} {y} 100 1 0\n" for x, y, roll in PLANE if not roll)
    Path("lab/points.txt").write_text(f"x y z ExReal ExImg\n{rows}")
    assert "length_unit" in run("init", "lab").out
    answered(frequency="10GHz", length_unit="mm")
    assert nfpr.read_campaign("lab/campaign.toml").scan.positions_m.max() == pytest.approx(0.1)


def test_a_folder_without_a_scan_gets_a_template_and_a_note(run):
    Path("lab").mkdir()
    Path("lab/notes.txt").write_text("Horn, Tuesday")
    assert "plain template" in run("init", "lab").err


def test_inspect_says_what_an_export_and_its_folder_leave_open(run):
    Path("lab").mkdir()
    rows = "".join(f"{x} {y} 100 {1 / (9 + x * x + y * y)} 0\n" for x, y, roll in PLANE if not roll)
    Path("lab/points.txt").write_text(f"x y z ExReal ExImg\n{rows}")
    notes = " ".join(json.loads(run("inspect", "lab/points.txt", "--json").out)["notes"])
    assert "--frequency" in notes
    assert "--length-unit" in notes
    assert len(json.loads(run("inspect", "lab", "--json").out)["open_questions"]) == 2
    assert "nfpr init" in run("inspect", "lab", "--plot").err

    Path("lab/points.txt").write_text(f"x_mm y_mm z_mm ExReal ExImg\n{rows}")
    found = run("inspect", "lab/points.txt", "--frequency", "10GHz", "--json")
    assert "x = 0 mm, y = 0 mm" in json.loads(found.out)["readings"]["peak"]
