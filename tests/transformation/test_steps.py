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
