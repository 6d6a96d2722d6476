"""The fast product with spherical waves gives what their entries give."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.radiation.gridded_waves import GriddedWaves
from nfpr.radiation.waves import WaveOperator
from tests.support import FREQUENCY_HZ, complex_normal, rd_db

LOPSIDED = nfpr.DipoleResponse([[0.03, 0.05, 0]], [[1, 0.2j, 0.3]], [[0, -0.5, 0.1]])
PROBE = nfpr.Probe((nfpr.Element(response=LOPSIDED), nfpr.Element(offset_m=(0.5, 0.2, 0))))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(1, 24), st.floats(0, 0.4), st.integers(0, 1000))
def test_products_match_the_entries_at_the_poles_and_at_any_radius(degree, spread, seed):
    random, hull = np.random.default_rng(seed), nfpr.Hull.regular_sphere(6, 36)
    factors = 1 + spread * random.uniform(-1, 1, (len(hull.positions_m), 1))
    rows = PROBE.scan(replace(hull, positions_m=hull.positions_m * factors), FREQUENCY_HZ)
    center_m = np.array([0, 0, 0.2])
    matrix = WaveOperator(degree, center_m, rows, PROBE).matrix()
    fast = GriddedWaves(degree, center_m, rows, PROBE)
    x, y = complex_normal(random, matrix.shape[1]), complex_normal(random, len(rows))
    assert rd_db(fast @ x, matrix @ x) < -100
    assert np.vdot(fast.H @ y, x) == pytest.approx(np.vdot(y, matrix @ x), rel=1e-3)
    assert rd_db(fast.H @ y, matrix.conj().T @ y) < -100
