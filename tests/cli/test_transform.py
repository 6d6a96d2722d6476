import hashlib
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import nfpr
from nfpr.transformation.job import Job
from tests.support import SOURCES, random_antenna, rd_db, small_scan

QUICK = ("--sources", SOURCES, "--no-plots", "--pattern-step", "10")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "nfpr", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "transform" in done.stdout
    assert not [name for name in ("numba", "vtk", "matplotlib", "scipy") if name in done.stderr]


def test_every_command_has_an_example(run):
    commands = run("--help").out.split("Commands:")[1].strip().splitlines()
    for name in (line.split()[0] for line in commands):
        assert f"nfpr {name}" in run(name, "--help").out.split("Example")[1]


def test_demo(run):
    outcome = run("demo")
    assert outcome.status == 0
    assert float(outcome.out.split("near-field RD")[1].split()[0]) < -58
    for name in ("cuts.png", "pattern_3d.png"):
        assert imread(Path("nfpr-demo") / name).std() > 0.05


def test_output_files(run, scan_file):
    assert run("transform", scan_file, "-o", "out", *QUICK).status == 0
    summary = json.loads(Path("out/summary.json").read_text(), parse_constant=pytest.fail)
    (entry,) = summary["frequencies"]
    assert (summary["format_version"], entry["verdict"], entry["method"]) == (1, "reliable", "auto")
    assert summary["inputs"] == {"scan.csv": hashlib.sha256(scan_file.read_bytes()).hexdigest()}

    near = nfpr.read_scan("out/near_field.csv")
    error_db = rd_db(near.readings, random_antenna().readings(small_scan()))
    assert near.groups is None
    assert entry["estimated_error_db"] == pytest.approx(error_db, abs=3)

    far = pd.read_csv("out/far_field.csv")
    assert (len(far), far.theta_deg.max(), far.phi_deg.max()) == (19 * 36, 180, 350)
    mean = np.average(10 ** (far.directivity_dbi / 10), weights=np.sin(np.radians(far.theta_deg)))
    assert mean == pytest.approx(1, abs=0.01)
    assert 0 <= entry["directivity_dbi"] - far.directivity_dbi.max() < 0.5


def test_field_predicts_other_points(run, scan_file):
    run("transform", scan_file, "-o", "out", *QUICK)
    rows = replace(small_scan(), positions_m=1.7 * small_scan().positions_m)
    nfpr.write_scan(rows, "rows.csv")
    pd.read_csv("rows.csv").assign(magnitude_db="?").to_csv("rows.csv", index=False)
    assert run("field", "out", "--at", "rows.csv", "-o", "new/field.csv").status == 0
    assert rd_db(nfpr.read_scan("new/field.csv").readings, random_antenna().readings(rows)) < -55
    for target in ("rows.csv", "out/result.h5"):
        assert "would be overwritten" in run("field", "out", "--at", "rows.csv", "-o", target).err


def test_an_unreliable_result_is_written_with_status_3(run):
    nfpr.write_scan(small_scan(stops=6), "few.csv")
    assert run("transform", "few.csv", "-o", "out", *QUICK).status == 3
    assert nfpr.read_result("out").verdict == "unreliable"


def test_a_failed_frequency_has_nulls_and_one_frequency_can_be_chosen(run):
    dead = replace(small_scan(frequency_hz=2e8), readings=np.zeros(900))
    nfpr.write_scan(nfpr.Scan.join([small_scan(frequency_hz=3e8), dead]), "sweep.csv")
    assert run("transform", "sweep.csv", "-o", "out", *QUICK).status == 3
    failed, good = json.loads(Path("out/summary.json").read_text())["frequencies"]
    assert (failed["directivity_dbi"], good["verdict"]) == (None, "reliable")
    assert run("transform", "sweep.csv", "-o", "out", "--frequency", "0.3GHz", *QUICK).status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sources", "sphere:700"], "scan.csv, line 2 (and 899 more): the probe at"),
        (["--sources", "sphere:0.7mm"], "wavelengths in size"),
        (["--sources", "plane:900x900", "--center", "0,0,-5"], "Lengths are metres"),
        (["--sources", "plane:40x40", "--center", "0,0,-5"], "far beyond what the 900 rows"),
        (["--sources", "cube:1"], "expected one of"),
        (["--center", "1,2"], "three lengths"),
        (["--frequency", "8GHz"], "holds nothing at 8 GHz"),
        (["--method", "magic"], "unknown method"),
        (["--rank", "0"], "rank must be at least 1"),
        (["--pattern-step", "0"], "--pattern-step"),
        (["-o", "scan.csv/inside"], "cannot write"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(run, scan_file, arguments, message):
    outcome = run("transform", "scan.csv", "-o", "out", *QUICK, *arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
    assert list(scan_file.parent.iterdir()) == [scan_file]


def test_too_little_memory(run, scan_file, monkeypatch):
    monkeypatch.setenv("NFPR_MEMORY_GB", "0.0001")
    outcome = run("transform", scan_file, "-o", "out", *QUICK)
    assert outcome.status == 2
    assert "GB of memory" in outcome.err


def test_an_input_is_never_overwritten(run, scan_file):
    run("transform", scan_file, "-o", "out", *QUICK)
    before = contents("out")
    assert run("transform", "out/near_field.csv", "-o", "out", *QUICK).status == 2
    assert contents("out") == before


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "full"), 2)]
)
def test_a_broken_run_leaves_earlier_results_whole(run, scan_file, monkeypatch, fault, status):
    run("transform", scan_file, "-o", "out", *QUICK)
    before = contents("out")

    def fail(*_):
        raise fault

    monkeypatch.setattr("nfpr.outputs.write_summary", fail)
    assert run("transform", scan_file, "-o", "out", *QUICK, "--rank", "50").status == status
    assert contents("out") == before


@pytest.mark.slow
def test_a_new_run_removes_outdated_pictures_and_nothing_else(run, scan_file):
    run("transform", scan_file, "-o", "out", "--sources", SOURCES, "--pattern-step", "10")
    Path("out/mine.png").write_text("mine")
    run("transform", scan_file, "-o", "out", *QUICK)
    assert [path.name for path in Path("out").glob("*.png")] == ["mine.png"]


def test_a_killed_sweep_resumes(run, monkeypatch):
    nfpr.write_scan(nfpr.Scan.join([small_scan(frequency_hz=f) for f in (2e8, 3e8)]), "sweep.csv")
    solved, solve = [], Job.run

    def killed_once(job):
        solved.append(job.frequency_hz)
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve(job)

    monkeypatch.setattr(Job, "run", killed_once)
    monkeypatch.setattr("nfpr.runtime.workers.thread_count", lambda: 1)  # Helpers are not patched.
    assert run("transform", "sweep.csv", "-o", "out", *QUICK).status == 130
    assert run("transform", "sweep.csv", "-o", "out", *QUICK).status == 0
    assert solved == [2e8, 3e8, 3e8]
    assert len(nfpr.read_result("out").solutions) == 2
    assert [path.name for path in Path("out").glob(".*")] == [".nfpr-generated.json"]


def test_gain_exports_and_diagnostics(run, scan_file):
    nfpr.write_scan(replace(small_scan(), readings=small_scan().readings / 2), "reference.csv")
    run("transform", "reference.csv", "-o", "reference", *QUICK)
    Path("gain.csv").write_text("frequency_mhz,gain_dbi\n199.792458,5\n399.792458,7\n")
    gain = ("--reference", "reference", "--reference-gain", "gain.csv")
    more = ("--export", "cut,msi", "--export", "sph", "--diagnostics")
    assert run("transform", scan_file, "-o", "out", *QUICK, *gain, *more).status == 0
    (entry,) = json.loads(Path("out/summary.json").read_text())["frequencies"]
    assert entry["gain_dbi"] == pytest.approx(6 + 20 * np.log10(2))
    modes = pd.read_csv("out/modes.csv")
    assert (modes.te_power_w + modes.tm_power_w).sum() == pytest.approx(entry["radiated_power_w"])
    assert len(pd.read_csv("out/currents.csv")) == entry["source_count"] / 2
    for name in ("far_field.cut", "far_field.sph"):
        difference = json.loads(run("compare", "out", f"out/{name}", "--json").out)
        assert difference["frequencies"][0]["error_db"] < -140
    assert Path("out/far_field.msi").exists()
