from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.radiation.operator import RadiationOperator
from nfpr.radiation.rings import find_rings
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projectors.dense import DenseProjector
from nfpr.simulation.measure import measure
from nfpr.transformation.operators import plan_operator
from tests.support import FREQUENCY_HZ, SOURCES, complex_normal, random_antenna, rd_db

PROBE = nfpr.Probe.l_shaped(0.8)
SPHERE = PROBE.scan(nfpr.Hull.regular_sphere(2.5, 18), FREQUENCY_HZ)
CYLINDER = PROBE.scan(nfpr.Hull.cylinder(2.0, 6, 0.5, 20), FREQUENCY_HZ)


def shuffled(scan, missing=0):
    return scan.select(np.random.default_rng(0).permutation(len(scan))[missing:])


def as_a_lab_has_it(scan):
    """No channels or pointings, four decimals, and some polarisations reversed."""
    signs = np.random.default_rng(1).choice([-1, 1], (len(scan), 1))
    return replace(
        scan,
        positions_m=scan.positions_m.round(4),
        polarisations=signs * scan.polarisations.round(3),
        channels=None,
        pointings=None,
    )


@pytest.mark.parametrize(("scan", "steps"), [(SPHERE, 20), (CYLINDER, 18)])
@pytest.mark.parametrize("missing", [0, 15])
def test_rings_are_found_in_any_order_with_rounding_and_gaps(scan, steps, missing):
    rows = as_a_lab_has_it(shuffled(scan, missing))
    rings = find_rings(rows, 0.7)
    assert rings.steps == steps
    assert len(scan) <= len(rings.grid) < 1.1 * len(scan)
    assert rings.grid.positions_m[rings.slots] == pytest.approx(rows.positions_m, abs=2e-4)


def test_irregular_rows_have_no_rings():
    jitter = 0.01 * np.random.default_rng(0).normal(size=(len(SPHERE), 3))
    assert find_rings(replace(SPHERE, positions_m=SPHERE.positions_m + jitter), 0.7) is None
    assert find_rings(PROBE.scan(nfpr.Hull.uniform_sphere(2.5, 200), FREQUENCY_HZ), 0.7) is None


@pytest.mark.parametrize("missing", [0, 15])
def test_the_fft_projector_equals_the_dense_one(missing):
    rows = shuffled(SPHERE, missing)
    circulant, dipoles = plan_operator(rows, nfpr.SphereSources(0.6), 1, "fft").build(rows, None)
    dense = DenseProjector(RadiationOperator(dipoles, rows).matrix())
    circulant, dense = (p.regularised(1e-7 * dense.power) for p in (circulant, dense))
    y = complex_normal(np.random.default_rng(0), len(rows))
    assert circulant.rank == pytest.approx(dense.rank, rel=1e-6)
    assert rd_db(circulant.solve(y), dense.solve(y)) < -100
    assert circulant.fit(y).cost == pytest.approx(dense.fit(y).cost, rel=1e-6)
    groups = Groups(y, rows.group_numbers)
    assert np.abs(np.tril(circulant.phase_matrix(groups) - dense.phase_matrix(groups))).max() < 1e-6


@pytest.mark.parametrize("grouped", [True, False])
def test_all_operators_give_the_same_answer(grouped):
    rows = shuffled(SPHERE if grouped else replace(SPHERE, groups=None), 10)
    scan = measure(random_antenna(), rows, 1e-3)
    dense = nfpr.transform(scan, SOURCES, operator="dense").at()
    for name, limit_db in (("streamed", -120), ("fft", -70), ("iterative", -62)):
        other = nfpr.transform(scan, SOURCES, operator=name).at()
        assert rd_db(other.readings, dense.readings) < limit_db, name
        assert other.estimated_error_db == pytest.approx(dense.estimated_error_db, abs=5), name


def test_the_choice_follows_size_grid_and_memory(monkeypatch):
    def chosen(hull, radius_m):
        return plan_operator(
            PROBE.scan(hull, FREQUENCY_HZ), nfpr.SphereSources(radius_m), 2 * len(hull), "auto"
        ).name

    assert chosen(nfpr.Hull.regular_sphere(8, 18), 0.7) == "dense"
    assert chosen(nfpr.Hull.regular_sphere(8, 4), 5) == "fft"
    monkeypatch.setenv("NFPR_MEMORY_GB", "1.9")
    assert chosen(nfpr.Hull.uniform_sphere(8, 4000), 4) == "streamed"
    assert chosen(nfpr.Hull.uniform_sphere(8, 4000), 7) == "iterative"
