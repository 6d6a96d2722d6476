"""The time gate, on a sweep of one antenna with a late echo of known delay."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nfpr
from tests.support import SOURCES, coherent, complex_normal, dipole_antenna, rd_db

SWEEP_HZ = np.linspace(200e6, 360e6, 17)
HULL = nfpr.Hull.regular_sphere(2.5, 20)


def truth_at(frequency_hz):
    antenna = dipole_antenna([[0, 0, 0.1]], [1, 0, 0], [1e-3], frequency_hz=frequency_hz)
    rows = coherent(nfpr.Probe.single().scan(HULL, frequency_hz))
    noise = 1e-5 * complex_normal(np.random.default_rng(round(frequency_hz)), len(rows))
    return replace(rows, readings=antenna.readings(rows) + noise)


def sweep(frequencies_hz=SWEEP_HZ, echo=0.2):
    """The echo comes 40 ns late. It is the antenna's own field, so no single frequency shows it."""
    scan = coherent(nfpr.Scan.join([truth_at(hz) for hz in frequencies_hz]))
    ripple = 1 + echo * np.exp(-2j * np.pi * scan.frequencies_hz * 40e-9)
    return replace(scan, readings=scan.readings * ripple)


def test_the_gate_removes_a_late_echo_and_says_how_much():
    result, middle = nfpr.transform(sweep(), SOURCES, time_gate="auto"), SWEEP_HZ[5]
    true = truth_at(middle).readings
    assert rd_db(sweep().at(middle).readings, true) > -20
    assert rd_db(result.at(middle).readings, true) < -35
    assert result.at(middle).verdict == "reliable"
    assert result.gate.removed_db == pytest.approx(20 * np.log10(0.2), abs=1)
    assert "gate" in result.scan.notes[-1]


def test_a_gate_that_cuts_the_direct_path_lowers_the_verdict():
    result = nfpr.transform(sweep(echo=0), SOURCES, time_gate="-1ns,1ns")
    assert result.solutions[0].verdict != "reliable"
    assert "gate" in result.solutions[0].reasons[0]


def test_uneven_steps_are_refused():
    with pytest.raises(nfpr.InputError, match="steps"):
        nfpr.transform(sweep(np.delete(SWEEP_HZ, [5, 6, 7])), SOURCES, time_gate="auto")


@pytest.mark.slow
def test_the_command_draws_the_delays(run):
    nfpr.write_scan(sweep(), "sweep.csv")
    assert (
        run("transform", "sweep.csv", "--time-gate", "auto", "--no-tables", "-o", "a").status == 0
    )
    assert Path("a/delays.png").exists()
