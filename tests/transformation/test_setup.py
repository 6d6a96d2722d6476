"""A sweep is one measurement: its pilots find the set-up, and every frequency starts from it."""

import logging
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.constants import wavelength_m
from nfpr.io.results.checkpoints import CheckpointFolder
from nfpr.measurement.calibration import interpolate_calibration
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.transformation.job import Job
from nfpr.transformation.settings import Settings
from nfpr.transformation.setup import PILOT_SHARES
from nfpr.transformation.sweep import Sweep
from nfpr.transformation.wording.figures import sweep_remarks
from tests.support import FREQUENCY_HZ, dipole_antenna, pattern_error_db, random_antenna

SWEEP_HZ = (FREQUENCY_HZ * np.linspace(0.85, 1, 7)).round()
SITES_M = [[x, y, 0] for x in (-0.5, 0, 0.5) for y in (-0.5, 0, 0.5)]


def array_at(frequency_hz, sites_m=SITES_M):
    return dipole_antenna(sites_m, [1, 0, 0], np.ones(len(sites_m)), "magnetic", frequency_hz)


@cache
def plane(lag_m, seed=0, interferer_hz=None):
    """One polarisation on lines that run back and forth, with a backlash."""
    y, x = np.mgrid[-4:4.1:0.5, -4:4.1:0.5]
    heading = 1 - 2 * (np.arange(len(x)) % 2)[:, None] + 0 * x
    points = np.c_[(x * heading).ravel(), y.ravel(), np.full(x.size, 2.0)]
    lagging, scans = points - lag_m * np.outer(heading, [1, 0, 0]), []
    for number, hz in enumerate(SWEEP_HZ):
        along = np.tile([1.0, 0, 0], (x.size, 1))
        rows = nfpr.Scan(
            frequencies_hz=hz, positions_m=lagging, polarisations=along, readings=0 * points[:, 0]
        )
        antenna = array_at(hz, [*SITES_M, [3.3, 3, 0]] if hz == interferer_hz else SITES_M)
        scan = measure(antenna, rows, 3e-3, np.random.default_rng([seed, number]))
        scans.append(replace(scan, positions_m=points, groups=None, times_s=np.arange(x.size)))
    return nfpr.Scan.join(scans)


@pytest.mark.parametrize("seed", range(2))
def test_a_backlash_has_one_size_for_the_sweep_and_is_stated_once(seed):
    result = nfpr.transform(plane(0.004, seed))
    ((value, margin),) = {solution.corrections["backlash_m"] for solution in result.solutions}
    assert abs(value - 0.004) < margin < 0.002
    assert result.verdict == "reliable"
    assert all(solution.effects["backlash_m"].side_lobes > 0 for solution in result.solutions)
    (remark,) = sweep_remarks(result.solutions, {})
    assert remark.startswith("At 7 of 7 frequencies")
    assert "backlash" in remark


@pytest.mark.parametrize("seed", range(2))
def test_a_clean_sweep_gets_no_correction_and_no_remark(seed):
    result = nfpr.transform(plane(0, seed))
    assert not any(solution.corrections for solution in result.solutions)
    assert not sweep_remarks(result.solutions, {})


def test_a_source_at_one_frequency_is_not_hidden():
    hz = SWEEP_HZ[2]  # No pilot.
    result = nfpr.transform(plane(0, interferer_hz=hz))
    assert pattern_error_db(result.at(hz), array_at(hz, [*SITES_M, [3.3, 3, 0]])) < -30
    assert result.at(hz).extent.x_m > 3 > result.at(SWEEP_HZ[5]).extent.x_m


def test_a_sweep_depends_neither_on_the_order_of_its_rows_nor_on_resuming(tmp_path, monkeypatch):
    scan, run = plane(0.004), Job.run
    monkeypatch.setattr("nfpr.runtime.workers.thread_count", lambda: 1)  # Helpers are not patched.
    whole, order = nfpr.transform(scan), np.random.default_rng(0).permutation(len(scan))
    sweep = Sweep(scan.select(order), None, Settings())
    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", lambda job: [][0] if job._setup else run(job))
        with pytest.raises(nfpr.InputError):
            sweep.run(checkpoints=CheckpointFolder(tmp_path))
    monkeypatch.setattr(Job, "run", lambda job: run(job) if job._setup else [][0])
    resumed = sweep.run(checkpoints=CheckpointFolder(tmp_path))
    for first, second in zip(whole.solutions, resumed.solutions, strict=True):
        assert np.array_equal(first.pattern.samples, second.pattern.samples)


@given(st.lists(st.floats(-25, 25), min_size=2, max_size=2), st.integers(41, 201))
def test_the_pilots_give_a_cable_s_phase_through_all_its_turns(turns, count):
    sweep_hz = np.linspace(8e9, 12e9, count)
    cables = np.exp(-2j * np.pi * np.outer(sweep_hz / 12e9, [0, *turns])) * [1, 0.9, 1.1]
    pilots = [round(share * (count - 1)) for share in PILOT_SHARES]
    known = {sweep_hz[n]: nfpr.ProbeCalibration(np.diag(cables[n])) for n in pilots}
    found = [each.mixing.diagonal() for each in interpolate_calibration(known, sweep_hz)]
    assert found == pytest.approx(cables, abs=0.01)


def test_further_frequencies_need_no_guess_of_long_cables(caplog):
    scans, lengths_m = [], np.array([0, 2.3, -3.1])
    for hz in SWEEP_HZ:
        rows = nfpr.Probe.l_shaped(0.8).scan(nfpr.Hull.uniform_sphere(2.5, 50), hz)
        cables = tuple(np.exp(-2j * np.pi * lengths_m / wavelength_m(hz)))
        errors = RangeErrors(noise_to_signal=1e-3, channel_factors=cables)
        scans.append(measure(random_antenna(0, 0.2, 6, hz), rows, errors))
    with caplog.at_level(logging.DEBUG, "nfpr"):
        result = nfpr.transform(nfpr.Scan.join(scans), "sphere:0.3")
    assert result.verdict == "reliable"
    for solution in result.solutions:
        true = np.exp(-2j * np.pi * lengths_m / wavelength_m(solution.frequency_hz))
        assert [*solution.channel_factors.values()] == pytest.approx(true, abs=0.02)
    stages = [record.stage for record in caplog.records]
    starts = [number for number, stage in enumerate(stages) if stage == "Scan"]
    assert "Cables" in stages[: starts[len(PILOT_SHARES)]]
    assert "Cables" not in stages[starts[len(PILOT_SHARES)] :]


def test_no_tables_leaves_out_what_convert_can_write_later(run, tmp_path):
    nfpr.write_scan(plane(0).at(SWEEP_HZ[0]), "scan.csv")
    for folder, flags in (("all", []), ("few", ["--no-tables"])):
        assert run("transform", "scan.csv", "-o", folder, "--no-plots", *flags).status == 0
    names = [{path.name for path in (tmp_path / name).iterdir()} for name in ("all", "few")]
    assert names[0] - names[1] == {"far_field.csv", "near_field.csv"}
    assert run("convert", "few", "later.csv").status == 0
    assert (tmp_path / "later.csv").read_text() == (tmp_path / "all/far_field.csv").read_text()


def test_a_long_sweep_says_how_large_its_tables_will_be(run, monkeypatch):
    monkeypatch.setattr("nfpr.outputs._LARGE_BYTES", 1e6)
    nfpr.write_scan(plane(0).at(SWEEP_HZ[0]), "scan.csv")
    assert "will take about 5 MB" in run("transform", "scan.csv", "--no-plots").err
    assert "MB" not in run("transform", "scan.csv", "--no-plots", "--no-tables").err
