"""The short cuts that large scans take must hide no fault. The tests set them on small ones."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.measurement.correction import moved
from nfpr.retrieval.errors import linearisation
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.transformation.modelling.models import Modeller
from nfpr.transformation.modelling.operators import plan_operator
from tests.support import FREQUENCY_HZ, complex_normal, random_antenna, rd_db

ANTENNA, PROBE = random_antenna(radius_m=0.3), nfpr.Probe.l_shaped(0.8)
ROWS = PROBE.scan(nfpr.Hull.regular_sphere(2.5, 15), FREQUENCY_HZ)
BENT = {FREQUENCY_HZ: nfpr.ProbeCalibration(np.eye(3), [[0, 0, 0], [0.004, 0, 0], [0, 0, 0]])}


def scan_with(fault):
    errors = RangeErrors(noise_to_signal=1e-3, drift_db=0.1 * (fault == "drift"))
    if fault == "phases":
        errors = replace(errors, channel_factors=(1, np.exp(0.005j), 1))
    probe = replace(PROBE, calibrations=BENT) if fault == "position" else PROBE
    return measure(ANTENNA, ROWS, errors, probe=probe)


@pytest.mark.parametrize("operator", ["fft", pytest.param("iterative", marks=pytest.mark.slow)])
@pytest.mark.parametrize("fault", [None, "phases", "position", "drift"])
def test_the_screen_passes_a_clean_scan_and_no_small_fault(fault, operator, monkeypatch):
    monkeypatch.setattr(linearisation, "_MANY_ROWS", 1000)
    screen, passed = linearisation.Linearisation._screened, []

    def watched(*arguments):
        passed.append(screen(*arguments))
        return passed[-1]

    monkeypatch.setattr(linearisation.Linearisation, "_screened", watched)
    solution = nfpr.transform(scan_with(fault), "sphere:0.4", operator=operator).at()
    assert fault or passed[0].mean() < 0.2
    assert fault is None or any(fault in reason for reason in solution.reasons)
    true = ANTENNA.readings(ROWS)
    assert (
        rd_db(solution.readings * np.linalg.norm(true) / np.linalg.norm(solution.readings), true)
        < -60
    )


@pytest.mark.parametrize(
    ("hull", "operator"),
    [
        (nfpr.Hull.plane(4, 4, 1, 0.4), "fft"),
        (nfpr.Hull.regular_sphere(2.5, 20), "fft"),
        (nfpr.Hull.uniform_sphere(2.5, 60), "iterative"),
    ],
)
def test_a_plan_follows_elements_that_move(hull, operator):
    rows = PROBE.scan(hull, FREQUENCY_HZ)
    rows = replace(rows, readings=np.ones(len(rows)))
    modeller = Modeller.of(rows, None, None)
    plan = plan_operator(rows, modeller.first(), modeller.rings, 2, operator)
    random, numbers = np.random.default_rng(0), np.arange(len(rows)) % 3
    shifts_m, turns = 0.05 * random.normal(size=(3, 3)), 0.1 * random.normal(size=3)
    others = moved(rows, PROBE, shifts_m[numbers], turns[numbers])
    x = complex_normal(random, len(plan.basis))
    true, plan = plan.basis.operator(others, None) @ (plan.basis.scales * x), plan.of(others)
    assert rd_db(plan.readings(others, None, plan.basis.scales * x), true) < -100
    assert rd_db(plan.build(others, None).forward(x), true) < -100


def test_a_drone_over_half_a_sphere_gives_what_the_stored_matrix_gives():
    hull = nfpr.Hull.uniform_sphere(3, 200, 100)
    radii = np.random.default_rng(0).uniform(0.85, 1.15, (len(hull), 1))
    rows = PROBE.scan(replace(hull, positions_m=radii * hull.positions_m), FREQUENCY_HZ)
    scan, true = (
        replace(measure(ANTENNA, rows, 3e-3), channels=np.ones(len(rows))),
        ANTENNA.readings(rows),
    )
    fast, stored = (
        nfpr.transform(scan, "sphere:0.4", operator=o).at() for o in ("iterative", "dense")
    )
    assert fast.verdict == "reliable"
    assert rd_db(fast.readings, true) < rd_db(stored.readings, true) + 2
    assert fast.estimated_error_db == pytest.approx(stored.estimated_error_db, abs=3)
