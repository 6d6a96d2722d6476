import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nfpr
from nfpr.simulation.forecast import Forecaster
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.trials import Trials
from tests.support import ROOT, SOURCES, rd_db, small_scan

BASE = """frequency = ["2.4GHz", "2.5GHz"]
[antenna]
type = "patch"
orientation_deg = [20, 30, 0]
[errors]
noise_to_signal = 1e-3
[hull]
"""
NOISE = RangeErrors(noise_to_signal=1e-3)
SPHERE = 'shape = "sphere"\nradius = "300mm"\nstops = 60\n'
SURFACE = '\n[sources]\nsurface = "sphere:50mm"'
STUDY = BASE.replace('["2.4GHz", "2.5GHz"]', '"2.4GHz"') + SPHERE + "[study]\ntrials = 2\n"
QUICK = ("--no-plots", "--pattern-step", "10")


@pytest.mark.parametrize(
    ("form", "hull"),
    [
        ("scan-table", SPHERE),
        ("tables", 'shape = "plane"\nsize = [0.6, 0.5]\nz = "150mm"\nstep = "60mm"' + SURFACE),
        ("powers", 'shape = "cylinder"\nradius = 0.2\nheight = 0.6\nstops = 70'),
        ("vna-files", 'shape = "sphere"\nradius = "2lambda"\nstep_deg = 30'),
    ],
)
def test_transform_reads_what_simulate_writes(run, form, hull):
    Path("a.toml").write_text(f'form = "{form}"\n{BASE}{hull}')
    assert run("simulate", "a.toml", "-o", "virtual", "--pattern-step", "10").status == 0
    assert run("transform", "virtual/campaign.toml", "-o", "out", *QUICK).status == 0
    truth, result = nfpr.read_scan("virtual/true_near_field.csv").at(2.5e9), nfpr.read_result("out")
    assert rd_db(result.field(truth).readings, truth.readings) < -50
    compared = json.loads(run("compare", "out", "virtual/true_far_field.csv", "--json").out)
    assert max(entry["error_db"] for entry in compared["frequencies"]) < -45


def test_simulate_is_seeded_and_spares_the_users_files(run):
    Path("a.toml").write_text(BASE + SPHERE)
    scans = []
    for seed in (1, 1, 2):
        assert (
            run(
                "simulate", "a.toml", "-o", "virtual", "--seed", seed, "--pattern-step", "30"
            ).status
            == 0
        )
        scans.append(Path("virtual/scan.csv").read_text())
    assert scans[0] == scans[1] != scans[2]
    assert nfpr.read_campaign("virtual/campaign.toml").sources is None
    Path("virtual/campaign.toml").write_text("# edited")
    assert "your own file" in run("simulate", "a.toml", "-o", "virtual", "--pattern-step", "30").err
    assert Path("virtual/campaign.toml").read_text() == "# edited"


@pytest.mark.slow
def test_the_example_campaign(run):
    assert run("transform", ROOT / "data/horn-campaign/campaign.toml", "-o", "out").status == 0
    assert "<td>10.2 GHz</td>" in Path("out/report.html").read_text(encoding="utf-8")
    truth = nfpr.read_scenario(ROOT / "data/simulation.toml").antenna.at(1e10).pattern().figures
    assert nfpr.read_result("out").at(1e10).figures.directivity_dbi == pytest.approx(
        truth.directivity_dbi, abs=0.02
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "noise_to",
            "nois_to",
            "key errors.nois_to_signal: unknown key here. Did you mean noise_to_signal?",
        ),
        ('"300mm"', '"300MHz"', "key hull.radius: '300MHz' is not a length"),
        ('"300mm"', '"20mm"', "key hull.radius: the probe would be inside"),
        ('"2.4GHz"', "2.4", "key frequency: 2.4 Hz"),
        ('"patch"', '"patch"\ndiameter = 1', "key antenna.diameter: a patch has none"),
        ("stops = 60", "step_deg = 1e-5", "key hull.step_deg: A scan of"),
        ("stops = 60", "stops = 60.5", "key hull.stops"),
    ],
)
def test_faults_name_the_key(run, old, new, message):
    Path("a.toml").write_text((BASE + SPHERE).replace(old, new))
    outcome = run("simulate", "a.toml", "-o", "virtual")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.slow
def test_a_plan_is_ready_for_the_readings_and_keeps_its_promise(run):
    request = 'frequency = "2.4GHz"\nantenna_diameter = "70mm"\n'
    request += 'spacings = ["1lambda"]\nlayouts = ["l-shaped"]\n'
    rest = '[hull]\nshape = "sphere"\nradius = "300mm"\nregular = true\n'
    rest += "[errors]\nnoise_to_signal = 1e-2"
    Path("plan.toml").write_text(f"{request}target_error_db = -38\n{rest}")
    assert run("plan", "plan.toml", "-o", "planned").status == 0
    angles = pd.read_csv("planned/stops.csv")[["theta_deg", "phi_deg"]]
    assert angles.equals(angles.round(1))
    check = Path("planned/simulation.toml").read_text()
    assert "coupling" in check
    assert "[sources]" in Path("planned/campaign.toml").read_text()
    Path("a.toml").write_text('form = "vna-files"\n' + check)
    run("simulate", "a.toml", "-o", "virtual", "--pattern-step", "30")
    Path("virtual/readings").rename("planned/readings")
    run("transform", "planned/campaign.toml", "-o", "out", *QUICK)
    found, truth = (
        nfpr.read_scan("out/near_field.csv"),
        nfpr.read_scan("virtual/true_near_field.csv"),
    )
    level = np.linalg.norm(truth.readings) / np.linalg.norm(found.readings)
    assert rd_db(level * found.readings, truth.readings) < -38

    Path("plan.toml").write_text(f"{request}target_error_db = -90\n{rest}")
    outcome = run("plan", "plan.toml", "-o", "hopeless")
    assert outcome.status == 3
    assert "Nothing reaches -90 dB" in outcome.out


def test_a_plan_for_a_plane_links_the_polarisations_and_counts_on_a_calibration(tmp_path):
    (tmp_path / "plan.toml").write_text(
        'frequency = "10GHz"\nantenna_diameter = "30mm"\ntarget_error_db = -35\n[errors]\n'
        '[hull]\nshape = "plane"\nsize = ["150mm", "150mm"]\nz = "60mm"'
    )
    request, probe = nfpr.read_plan_request(tmp_path / "plan.toml"), nfpr.Probe.l_shaped(0.03)
    scenario = request.scenario(probe, request.geometry.hull(100), calibrated=True)
    slant = replace(scenario.antenna, orientation_deg=(0, 0, 45))
    plain = request.geometry
    linked = replace(plain, link_every=4)
    for geometry, is_right in ((scenario.geometry, True), (linked, True), (plain, False)):
        (scan,) = replace(scenario, antenna=slant, geometry=geometry, errors=NOISE).scans()
        found = nfpr.transform(scan, scenario.sources, probe=scenario.probe).at()
        assert (found.estimated_error_db < -45) == is_right
        assert not is_right or rd_db(found.readings, slant.at(10e9).readings(scan)) < -45


@pytest.mark.parametrize("target_db", [-30, -45, -52])
def test_a_plan_stops_soon_after_its_hardest_antenna_passes(monkeypatch, target_db):
    def trial(self, scenario, number):
        """A cliff that lies further out for one antenna, and then a slow fall."""
        asked.append(number)
        hull = scenario.hull
        return -10 if len(hull) < (200 if number == 6 else 100) else -25 - 10 * np.log10(len(hull))

    asked, request = [], nfpr.read_plan_request(ROOT / "data/plan.toml")
    request = replace(
        request,
        antenna_diameter_m=0.06,
        errors=NOISE,
        target_error_db=target_db,
        layouts=("l-shaped",),
        spacings_m=(0.03,),
    )
    monkeypatch.setattr(Forecaster, "_trial", trial)
    plan, needed = nfpr.make_plan(request), max(200, 10 ** ((-23.5 - target_db) / 10))
    assert plan.reaches_target
    assert 1.09 * needed < plan.best.stops < 1.25 * needed
    assert set(asked) == set(range(9))
    assert len(asked) < 45


def test_a_killed_study_resumes(run, monkeypatch):
    Path("a.toml").write_text(STUDY + 'stops = [40, 60]\nmethods = ["auto", "r-linear"]')
    started, work = [], Trials.run

    def killed_once(task):
        started.append(len(task.scenario.hull))
        if len(started) == 2:
            raise KeyboardInterrupt
        return work(task)

    monkeypatch.setattr(Trials, "run", killed_once)
    assert run("study", "a.toml", "-o", "out").status == 130
    assert run("study", "a.toml", "-o", "out").status == 0
    assert started == [40, 60, 60]
    assert len(pd.read_csv("out/trials.csv")) == 8
    assert pd.read_csv("out/summary.csv").success_rate.iloc[-1] == 1
    assert Path("out/study.png").exists()


@pytest.mark.slow
def test_a_cluster_gives_the_local_table_although_a_worker_dies(tmp_path):
    from distributed import Client, LocalCluster

    (tmp_path / "a.toml").write_text(STUDY + f"stops = {list(range(50, 130, 10))}")
    study = nfpr.read_study(tmp_path / "a.toml")
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--no-nanny",
            "--no-dashboard",
        ]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--death-timeout", "60"]
        workers = [
            subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)
        ]

        def kill_one_at_work():
            for _ in range(3000):
                if all(client.processing().values()):
                    os.kill(workers[0].pid, signal.SIGKILL)
                    return
                time.sleep(0.02)

        try:
            client.wait_for_workers(2, timeout=120)
            (killer := threading.Thread(target=kill_one_at_work)).start()
            remote = study.run(scheduler=address)
            killer.join()
            assert workers[0].wait(10) == -signal.SIGKILL
            far = nfpr.transform(small_scan(), SOURCES, scheduler=address)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    pd.testing.assert_frame_equal(remote, study.run(), rtol=1e-5)
    assert far.at().readings == pytest.approx(nfpr.transform(small_scan(), SOURCES).at().readings)


@pytest.mark.slow
def test_reproduce_writes_a_table_and_a_figure(run):
    assert (
        run(
            "reproduce", "--quick", "--only", "noise-bound", "--only", "noise-free", "-o", "paper"
        ).status
        == 0
    )
    bounds = pd.read_csv("paper/noise-bound.csv").query("noise < 0.01")
    assert (bounds.error < bounds.bound).all()
    free = pd.read_csv("paper/noise-free.csv")
    assert free.success.tolist() == (free.rows >= 58).tolist()
    assert Path("paper/noise-free.png").exists()


@pytest.mark.parametrize("name", ["simulation", "plan", "study"])
def test_inspect_knows_the_example_files(run, name):
    assert (
        json.loads(run("inspect", ROOT / f"data/{name}.toml", "--json").out)["format"]
        == f"{name} file"
    )


@pytest.mark.slow
def test_the_spectra_of_the_paper_have_one_null_vector(run):
    assert run("reproduce", "--quick", "--only", "spectra", "-o", "paper").status == 0
    values = pd.read_csv("paper/spectra.csv").query("case.str.startswith('Gaussian')")
    for _, spectrum in values.groupby("matrix")["value"]:
        smallest, second = spectrum.nsmallest(2)
        assert second > 1000 * smallest
    assert Path("paper/spectra.png").exists()
