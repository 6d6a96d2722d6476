"""A level or a phase that jumps more than once in a scan."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.simulation.measure import measure
from tests.support import FREQUENCY_HZ, SOURCES, coherent, random_antenna, rd_db


@pytest.mark.parametrize(
    "jumps",
    [
        {0.3: 0.3j},
        {0.3: 0.3j, 0.55: -0.3j},
        {0.2: 0.1, 0.7: -0.15},
        {0.3: 0.1, 0.6: 0.3j},
    ],
)
def test_each_step_is_named_once(jumps):
    antenna = random_antenna()
    rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.regular_sphere(2.5, 12), FREQUENCY_HZ))
    times = np.linspace(0, 1, len(rows))
    factors = np.exp(sum(size * (times > time) for time, size in jumps.items()))
    scan = replace(rows, readings=measure(antenna, rows, 1e-3).readings * factors, times_s=times)
    solution, true = nfpr.transform(scan, SOURCES).at(), antenna.readings(rows)
    assert " ".join(solution.reasons).count("a step in") == len(jumps), solution.reasons
    scale = np.linalg.norm(true) / np.linalg.norm(solution.readings)
    assert rd_db(scale * solution.readings, true) < -55


@pytest.mark.parametrize("seed", range(3))
def test_unequal_ports_are_no_drift(seed):
    """One pass after the other, a drift gives nearly the same two levels."""
    rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.regular_sphere(2.5, 12), FREQUENCY_HZ))
    rows = rows.select(np.argsort(np.arange(len(rows)) % 2, kind="stable"))
    times = np.linspace(0, 1, len(rows))
    readings = measure(random_antenna(seed), rows, 1e-3).readings
    scan = replace(rows, readings=readings * np.exp((0.05 + 0.2j) * (times > 0.5)), times_s=times)
    found = nfpr.transform(scan, SOURCES).at().corrections
    assert set(found) == {"port_level_db", "port_phase_deg"}


def test_a_drift_over_two_passes_is_named_with_its_rival():
    rows = coherent(nfpr.Probe.single().scan(nfpr.Hull.regular_sphere(2.5, 12), FREQUENCY_HZ))
    rows = rows.select(np.argsort(np.arange(len(rows)) % 2, kind="stable"))
    times = np.linspace(0, 1, len(rows))
    readings = measure(random_antenna(), rows, 1e-2).readings * np.exp(0.1 * times)
    solution = nfpr.transform(replace(rows, readings=readings, times_s=times), SOURCES).at()
    first_two = " ".join(solution.reasons[:2])
    assert "a drift of the level" in first_two, solution.reasons
    assert "second polarisation" in first_two, solution.reasons
