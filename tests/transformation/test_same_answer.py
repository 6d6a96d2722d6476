"""What must not change an answer: a table's order and digits, and trouble at another frequency."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nfpr
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.transformation.job import Job
from tests.support import FREQUENCY_HZ, random_antenna, rd_db

ANTENNA, SOURCES = random_antenna(radius_m=0.2, count=6), "sphere:0.3"
GLITCH = 100


def scan_at(frequency_hz=FREQUENCY_HZ, **errors):
    rows = nfpr.Probe.l_shaped(0.8).scan(nfpr.Hull.uniform_sphere(2.5, 50), frequency_hz)
    antenna = replace(ANTENNA, frequency_hz=frequency_hz)
    return measure(antenna, rows, RangeErrors(noise_to_signal=1e-3, **errors))


def with_a_glitch(scan):
    readings = scan.readings.copy()
    readings[GLITCH] += 0.3 * np.abs(readings).max()
    return replace(scan, readings=readings)


@pytest.fixture(scope="module")
def faulty():
    """A scan with a cable, a drift and a glitch, and its solution."""
    scan = with_a_glitch(scan_at(drift_db=0.6, channel_factors=(1, np.exp(0.3j), 1)))
    scan = replace(scan, times_s=7.0 * (np.arange(len(scan)) // 3))
    return scan, nfpr.transform(scan, SOURCES).at()


def test_a_shuffled_table_with_times_and_seven_digits_gives_the_same_answer(faulty, tmp_path):
    scan, first = faulty
    order, path = np.random.default_rng(0).permutation(len(scan)), tmp_path / "scan.csv"
    nfpr.write_scan(scan, path)
    pd.read_csv(path).iloc[order].to_csv(path, index=False, float_format="%.7g")
    other = nfpr.transform(nfpr.read_scan(path), SOURCES).at(first.frequency_hz)
    value, margin = other.corrections["level_drift_db"]
    assert abs(value - 0.6) < margin < 0.05
    assert [sorted(order[list(found.rows)]) for found in other.rejected] == [[99, 100, 101]]
    assert rd_db(other.readings, first.readings[order]) < -90
    assert other.estimated_error_db == pytest.approx(first.estimated_error_db, abs=0.1)
    assert [f.topic for f in other.findings] == [f.topic for f in first.findings]


def test_as_read_corrects_and_rejects_nothing(faulty):
    scan, repaired = faulty
    assert all([repaired.rejected, repaired.corrections, repaired.channel_factors])
    found = nfpr.transform(scan, SOURCES, as_read=True).at()
    assert not any([found.rejected, found.corrections, found.channel_factors, found.calibration])
    assert found.residual_db > repaired.residual_db + 20
    assert repaired.verdict == "reliable" != found.verdict


def test_as_read_still_names_an_error_and_counts_it():
    scan = scan_at(drift_db=0.6)
    found = nfpr.transform(scan, SOURCES, as_read=True).at()
    assert any("signs of a drift of the level" in reason for reason in found.reasons)
    truth = ANTENNA.readings(scan) * 10 ** (0.3 / 20)  # At the scan's mean level.
    assert found.estimated_error_db == pytest.approx(rd_db(found.readings, truth), abs=3)


def test_a_glitch_or_a_crash_at_one_frequency_costs_no_other_its_result(monkeypatch):
    def run(job):
        if job.frequency_hz == 2e8:
            raise ValueError("a fault of the program")
        return plain_run(job)

    plain_run, alone = Job.run, nfpr.transform(scan_at(), SOURCES).at()
    monkeypatch.setattr(Job, "run", run)
    monkeypatch.setattr("nfpr.runtime.workers.thread_count", lambda: 1)  # Helpers are not patched.
    sweep = nfpr.Scan.join([scan_at(2e8), with_a_glitch(scan_at(2.5e8)), scan_at()])
    result = nfpr.transform(sweep, SOURCES)
    assert list(result.failures) == [2e8]
    assert [(s.verdict, len(s.rejected)) for s in result.solutions] == [
        ("reliable", 1),
        ("reliable", 0),
    ]
    assert result.at(FREQUENCY_HZ).readings == pytest.approx(alone.readings)
