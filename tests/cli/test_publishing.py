"""No command replaces a file that it did not write, and none leaves a folder half new."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.io.publishing import publishing
from nfpr.transformation.job import Job
from tests.support import ROOT, SOURCES

RELEASED = ROOT / "tests/io/format-1"
TRANSFORM = f"transform scan.csv -o out --sources {SOURCES} --pattern-step 30"
QUICK = f"{TRANSFORM} --no-plots".split()
SIMULATE = "simulate old/simulation.toml -o out --pattern-step 30"
LEDGER = ".nfpr-generated.json"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def copy_released(folder, names=("summary.json", "near_field.csv", "result.h5")):
    Path(folder).mkdir(exist_ok=True)
    for name in names:
        shutil.copy(RELEASED / name, folder)


def publish(folder, files, command="transform"):
    with publishing(Path(folder), command, supersedes=True) as publication:
        for name, text in files.items():
            (publication.scratch / name).parent.mkdir(exist_ok=True)
            (publication.scratch / name).write_text(text)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((TRANSFORM, name) for name in ("far_field.csv", "near_field.csv", "summary.json")),
        *((TRANSFORM, name) for name in ("result.h5", "report.html", "cuts.png", "pattern_3d.png")),
        (f"{TRANSFORM} --export cut,msi", "far_field.msi"),
        (f"{TRANSFORM} --diagnostics", "modes.csv"),
        ("demo -o out", "demo_scan.csv"),
        ("demo -o out", "maps.png"),
        ("convert old out/a.cut", "a.cut"),
        ("field old --at old/near_field.csv -o out/a.csv", "a.csv"),
        ("view old --screenshot out/a.png", "a.png"),
        ("reproduce --quick --only noise-free -o out", "noise-free.csv"),
        ("reproduce --quick --only noise-free -o out", "noise-free.png"),
        (f"plan {ROOT.as_posix()}/data/plan.toml -o out", "stops.csv"),
        (f"study {ROOT.as_posix()}/data/study.toml -o out", "summary.csv"),
        (SIMULATE, "magnitudes.csv"),
        ("init out", "campaign.toml"),
    ],
    ids=lambda text: text.split()[0],
)
def test_a_users_file_is_refused_before_any_solve(run, scan_file, monkeypatch, command, name):
    monkeypatch.setattr(Job, "run", pytest.fail)
    shutil.copytree(RELEASED, "old")
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    verb, *rest = command.replace(ROOT.as_posix(), "{root}").split()
    outcome = run(verb, *(word.format(root=ROOT) for word in rest))
    assert (outcome.status, str(Path("out", name)) in outcome.err) == (2, True)
    assert contents("out") == {Path("out", name): b"mine"}


def test_commands_share_a_folder_and_each_replaces_only_its_own(run, scan_file):
    shutil.copytree(RELEASED, "old")
    convert = ["convert", "old", "out/a.cut", "--pattern-step", "30"]
    field = ["field", "old", "--at", "old/near_field.csv", "-o"]
    commands = [SIMULATE.split(), QUICK, convert, [*field, "out/b.csv"]]
    assert [run(*command).status for command in commands] == [0] * 4
    names = contents("out").keys()
    assert [run(*command).status for command in commands] == [0] * 4
    assert contents("out").keys() == names
    assert "comes from nfpr transform" in run(*field, "out/near_field.csv").err


def test_an_edited_output_is_the_users(tmp_path):
    publish(tmp_path, {"a.csv": "first", "b.csv": "first"})
    (tmp_path / "a.csv").write_text("edited")
    with pytest.raises(nfpr.InputError, match=r"a\.csv has changed"):
        publish(tmp_path, {"a.csv": "second"})
    publish(tmp_path, {"c.csv": "second"})
    assert {p.name: p.read_text() for p in tmp_path.glob("*.csv")} == {
        "a.csv": "edited",
        "c.csv": "second",
    }


def test_a_rerun_into_results_of_the_release(run, scan_file):
    copy_released("out")
    Path("out/far_field.csv").write_text("theta,gain\n0,12\n")
    assert "far_field.csv is your own file" in run(*QUICK).err
    Path("out/far_field.csv").unlink()
    later = Path("out/summary.json").stat().st_mtime + 86400
    os.utime("out/near_field.csv", (later, later))
    assert "near_field.csv is your own file" in run(*QUICK).err
    copy_released("out")
    assert run(*QUICK).status == 0
    assert nfpr.read_result("out").scan.name == "scan.csv"
    Path("out", LEDGER).unlink()
    assert run(*QUICK).status == 0


def test_a_rerun_into_the_releases_demo_simulation_and_experiments(tmp_path):
    summary = json.loads((RELEASED / "summary.json").read_text()) | {"inputs": {}}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    header = "frequency_hz,group,x_m,y_m,z_m,px,py,pz,magnitude_db,phase_deg\n"
    (tmp_path / "demo_scan.csv").write_text(header)
    (tmp_path / "spectra.csv").write_text("case,matrix,index,value\n")
    (tmp_path / "spectra.png").write_text("old")
    (tmp_path / "scan.csv").write_text("old")
    (tmp_path / LEDGER).write_text(json.dumps({"scan.csv": hashlib.sha256(b"old").hexdigest()}))
    publish(tmp_path, {"demo_scan.csv": "new", "summary.json": "new"})
    publish(tmp_path, {"spectra.csv": "new", "spectra.png": "new"}, "reproduce")
    publish(tmp_path, {"scan.csv": "new"}, "simulate")
    assert [path.read_text() for path in tmp_path.glob("[!.]*")] == ["new"] * 5


def hold_open(monkeypatch, held):
    """As on Windows, where a file that is open can be neither moved nor replaced."""
    for name in ("replace", "rename"):

        def guarded(source, target, move=getattr(os, name)):  # noqa: B008
            if held.exists() and held in (Path(source), Path(target)):
                raise PermissionError(13, "The file is being used by another process")
            move(source, target)

        monkeypatch.setattr(os, name, guarded)


def test_a_file_that_is_held_open_is_named_and_nothing_changes(run, scan_file, monkeypatch):
    run(*QUICK)
    before = contents("out")
    hold_open(monkeypatch, Path("out/near_field.csv"))
    outcome = run(*QUICK, "--rank", "50")
    assert outcome.status == 2
    assert f"{Path('out/near_field.csv')} cannot be replaced" in outcome.err
    assert contents("out") == before


NAMES = st.sets(st.sampled_from(["a", "b", "c", "in/d", "in/e"]), min_size=1)


@given(old=NAMES, new=NAMES, data=st.data())
def test_publishing_is_all_or_nothing(tmp_path_factory, old, new, data):
    folder = tmp_path_factory.mktemp("out")
    publish(folder, dict.fromkeys(old, "old"))
    before = contents(folder)
    with pytest.MonkeyPatch.context() as monkeypatch:
        hold_open(monkeypatch, folder / data.draw(st.sampled_from([*sorted(old), LEDGER])))
        with pytest.raises(nfpr.InputError, match="Nothing was changed"):
            publish(folder, dict.fromkeys(new, "new"))
    assert contents(folder) == before
    publish(folder, dict.fromkeys(new, "new"))
    files = {path: text for path, text in contents(folder).items() if text and path.name != LEDGER}
    assert files == {folder / name: b"new" for name in new}


def test_no_output_is_made_in_a_private_folder(tmp_path, monkeypatch):
    # Windows turns mode 0o700 into an access list, which the files made there take with them.
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: mkdir(path, modes.append(mode) or mode)
    )
    nfpr.write_scan(nfpr.read_scan(RELEASED / "near_field.csv"), tmp_path / "new/scan.csv")
    assert set(modes) == {0o777}
