"""Tasks on several cores, and the forecast of their time."""

import os
import subprocess
import sys
import time
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import nfpr
from nfpr.radiation.rings import find_rings
from nfpr.runtime import forecast, workers
from nfpr.runtime.forecast import Outlook
from nfpr.runtime.progress import listening, stage
from nfpr.runtime.tasks import Failure, run_tasks
from nfpr.runtime.workers import Crew
from nfpr.transformation.job import Job
from nfpr.transformation.modelling.coverage import valid_region
from nfpr.transformation.modelling.extent import Extent
from nfpr.transformation.modelling.shared_coverage import shared_region
from tests.support import small_scan


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(Crew, "plan", lambda *_: Crew(2, 1))


def wait_for(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


@dataclass
class Meeting:
    """Here it waits until a helper has begun a task. The helper then meets its fate."""

    note: Path
    fate: str
    home: int

    def run(self):
        if os.getpid() == self.home:
            wait_for(lambda: self.note.exists() and self.note.read_text())
            if self.fate == "outlasts":
                raise KeyboardInterrupt
            return "here"
        self.note.write_text(str(os.getpid()))
        if self.fate == "dies":
            os._exit(1)
        if self.fate == "fails":
            raise MemoryError
        if self.fate == "outlasts":
            time.sleep(120)
        return "there"


@pytest.mark.parametrize("fate", ["dies", "fails"])
def test_what_a_helper_cannot_do_is_done_here(two_cores, tmp_path, fate):
    assert run_tasks("", [Meeting(tmp_path / "note", fate, os.getpid())] * 2) == ["here"] * 2


def test_an_interruption_ends_the_helpers(two_cores, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run_tasks("", [Meeting(tmp_path / "note", "outlasts", os.getpid())] * 2)
    assert not psutil.pid_exists(int((tmp_path / "note").read_text()))


def test_a_frequency_is_the_same_in_a_helper_and_alone(two_cores, monkeypatch):
    scan = nfpr.Scan.join([small_scan(frequency_hz=f) for f in (2e8, 3e8)])
    alone = nfpr.transform(scan.at(3e8), "sphere:0.4").at()
    taken, solved_here, take, solve = [], [], workers.next_of, Job.run

    def after_the_helper(job):
        wait_for(lambda: len(taken) > 1)
        solved_here.append(job.frequency_hz)
        return solve(job)

    monkeypatch.setattr(workers, "next_of", lambda queue: taken.append(take(queue)) or taken[-1])
    monkeypatch.setattr(Job, "run", after_the_helper)
    shared = nfpr.transform(scan, "sphere:0.4").at(3e8)
    assert solved_here == [2e8]
    assert np.array_equal(shared.pattern.samples, alone.pattern.samples)


def test_an_unexpected_error_at_one_frequency_keeps_the_others(run, monkeypatch):
    scan, solve = nfpr.Scan.join([small_scan(frequency_hz=f) for f in (2e8, 3e8)]), Job.run
    nfpr.write_scan(scan, "scan.csv")
    monkeypatch.setattr(Crew, "plan", lambda *_: Crew(1, 1))
    monkeypatch.setattr(Job, "run", lambda job: solve(job) if job.frequency_hz > 2e8 else [][0])
    outcome = run("transform", "scan.csv", "-o", "out", "--sources", "sphere:0.4", "--no-plots")
    result = nfpr.read_result("out")
    assert result.failures == {2e8: "unexpected IndexError: list index out of range"}
    assert [solution.pattern.frequency_hz for solution in result.solutions] == [3e8]
    assert "IndexError" in outcome.out


CLUSTER = """
import time
from distributed import LocalCluster

with LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
    dashboard_address="127.0.0.1:0",
) as cluster:
    print(cluster.scheduler_address, flush=True)
    time.sleep(120)
"""


def test_a_lost_scheduler_keeps_what_was_finished(tmp_path, monkeypatch, capfd):
    pytest.importorskip("distributed")
    monkeypatch.setattr("nfpr.runtime.tasks._CONNECT_SECONDS", 2)
    jobs = [partial(abs, -1), *[partial(time.sleep, 60)] * 2]
    with subprocess.Popen(
        [sys.executable, "-c", CLUSTER],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=tmp_path,
    ) as cluster:
        try:
            address = cluster.stdout.readline().decode().strip()
            (failed,) = run_tasks("", [SimpleNamespace(run=partial(divmod, 1, 0))], address)
            kept = SimpleNamespace(load=lambda _: None, save=lambda *_: cluster.kill())
            first, *lost = run_tasks("", [SimpleNamespace(run=job) for job in jobs], address, kept)
        finally:
            cluster.kill()
    assert failed.cause.startswith("unexpected ZeroDivisionError")
    assert first == 1
    assert ["was lost" in failure.cause for failure in lost] == [True, True]
    assert "Traceback" not in capfd.readouterr().err


def test_memory_limits_the_processes(monkeypatch):
    monkeypatch.setattr(workers, "thread_count", lambda: 8)
    monkeypatch.setattr("loky.cpu_count", lambda: 8)
    monkeypatch.setattr(workers, "available_bytes", lambda: 8e9)
    plans = [Crew.plan(*job) for job in [(201, 1e8), (2, 1e8), (201, 3e9), (201, 9e9), (9, None)]]
    assert plans == [(8, 1), (2, 4), (2, 4), (1, 8), (1, 8)]


def test_frequencies_share_a_grid_only_if_they_share_their_rows():
    scan = nfpr.Probe.l_shaped(0.1).scan(nfpr.Hull.regular_sphere(2.0, 20), 3e8)
    first, second = (find_rings(replace(scan, frequencies_hz=f), True) for f in (3e8, 3.01e8))
    assert first.slots is second.slots
    assert set(second.grid.frequencies_hz) == {3.01e8}
    assert find_rings(replace(scan, positions_m=np.add(scan.positions_m, 0.1)), True) is None


def test_frequencies_share_a_region_that_is_hardly_smaller_than_their_own():
    scan = nfpr.Probe.single().scan(nfpr.Hull.regular_sphere(3.0, 6, 120), 1e10)
    sphere, near = (
        nfpr.SphereSources(r, center_m=(0, 0, z)) for r, z in [(0.06, 0.0359), (0.0595, 0.036)]
    )
    shared, exact = shared_region(scan, Extent(sphere, sphere)), valid_region(scan, sphere)
    assert shared_region(replace(scan, frequencies_hz=1.01e10), Extent(near, near)) is shared
    assert exact.contains(*shared.directions_deg).all()
    assert shared.fraction > exact.fraction - 0.005
    shorter = scan.select(scan.positions_m[:, 2] > 0)
    assert shared_region(shorter, Extent(sphere, sphere)).fraction < 0.5


@pytest.fixture
def clock(monkeypatch):
    """A time that only the tasks advance, with what is told and when."""
    now, told = [0.0], []
    monkeypatch.setattr(forecast, "monotonic", lambda: now[0])
    with listening(lambda *_: nullcontext(lambda: None), lambda line: told.append((now[0], line))):
        yield now, told


@dataclass
class Timed:
    now: list
    seconds: float

    def run(self):
        for name, steps in (("Building", 10), ("Fitting", None), ("Rest", None), ("Rest", None)):
            with stage(name, steps) as advance:
                for _ in range(steps or 1):
                    self.now[0] += self.seconds / 4 / (steps or 1)
                    advance()
        return Failure("none")


def test_a_short_job_says_nothing(clock):
    run_tasks("", [Timed(clock[0], 1)] * 15)
    assert clock[1] == []


def test_a_long_sweep_says_early_and_once(clock):
    run_tasks("", [Timed(clock[0], 5)] * 201, outlook=Outlook(advice=["Hurry."]))
    assert [line for _, line in clock[1]] == ["This will take about 17 min more.", "  Hurry."]
    assert clock[1][0][0] == pytest.approx(5)


def test_one_long_task_is_foreseen_from_its_stages(clock):
    run_tasks("", [Timed(clock[0], 1200)], outlook=Outlook(landmark="Fitting", share=0.5))
    assert clock[1] == [
        (30, "This will take at least 10 min more."),
        (600, "This will take roughly 10 min more."),
    ]


def test_the_command_tells_without_a_terminal(run, scan_file, monkeypatch):
    ticks = iter(range(0, 10**9, 10))
    monkeypatch.setattr(forecast, "monotonic", lambda: next(ticks))
    monkeypatch.setattr(forecast, "_OFF", 1.0)  # It speaks at every step, the landmark's too.
    outcome = run("transform", scan_file, "-o", "out", "--sources", "sphere:0.4", "--no-plots")
    assert "This will take roughly" in outcome.err
    assert "A tighter surface in --sources" in outcome.err
    assert "will take" not in outcome.out
