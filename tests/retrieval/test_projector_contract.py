"""Every way to hold A gives what the formulas give, written out on the full matrix."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.radiation.bases import RingBasis
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.projectors import algebra
from nfpr.retrieval.projectors.dense import DenseProjector
from nfpr.transformation.modelling.layout import places
from nfpr.transformation.modelling.models import Modeller
from nfpr.transformation.modelling.operators import OPERATORS, plan_operator
from tests.support import FREQUENCY_HZ, complex_normal, rd_db

LOPSIDED = nfpr.DipoleResponse([[0.03, 0.05, 0]], [[1, 0.2j, 0]], [[0, -0.5, 0.1]])
PROBE = nfpr.Probe(
    (nfpr.Element(response=LOPSIDED), nfpr.Element(offset_m=(0.5, 0.2, 0), polarisation_deg=30))
)
# The hull, the rolls, the surface, and whether the rows lie on rings or a lattice.
SETUPS = {
    "sparse": (nfpr.Hull.uniform_sphere(2, 20), (0, 90), nfpr.SphereSources(0.5), False),
    "fine rings": (nfpr.Hull.cylinder(0.4, 0.4, 0.2, 12), (0, 90), nfpr.SphereSources(0.1), True),
    "sphere": (nfpr.Hull.regular_sphere(2, 30), (0, 90, 180), nfpr.SphereSources(0.1), True),
    "cylinder": (
        nfpr.Hull.cylinder(1.5, 3, 0.6, 30),
        (0, 90),
        nfpr.CylinderSources(0.1, 0.3, kind="electric"),
        True,
    ),
    "plane": (nfpr.Hull.plane(3, 3, 1, 0.45), (0, 90), nfpr.PlaneSources(0.3, 0.3), True),
    "irregular": (nfpr.Hull.uniform_sphere(2, 70), (0, 90), nfpr.BoxSources(0.1, 0.2, 0.1), False),
}
CASES = [
    (operator, setup)
    for operator in OPERATORS[1:]
    for setup, (*_, regular) in SETUPS.items()
    if (regular or operator != "fft") and (setup != "fine rings" or operator == "fft")
]


def prepared(operator, setup, missing):
    hull, rolls, surface, _ = SETUPS[setup]
    rows = PROBE.scan(hull, FREQUENCY_HZ, rolls)
    rows = rows.select(np.random.default_rng(0).permutation(len(rows))[missing:])
    rows = replace(rows, readings=np.ones(len(rows)))
    modeller = Modeller.of(rows, surface, PROBE)
    plan = plan_operator(rows, modeller.first(), modeller.rings, 2, operator)
    matrix = plan.basis.operator(rows, PROBE).matrix()
    if isinstance(plan.basis, RingBasis):
        matrix = matrix @ np.array([plan.basis.coefficients(x) for x in np.eye(len(plan.basis))]).T
    return rows, plan.basis, plan.build(rows, PROBE), matrix


@pytest.mark.parametrize(
    ("operator", "setup", "missing", "weighted"),
    [(*case, *rows) for case in CASES for rows in [(0, False), (9, True)]]
    + [("fft", "fine rings", 0, True)],
)
def test_a_projector_keeps_the_contract(operator, setup, missing, weighted):
    rows, basis, projector, matrix = prepared(operator, setup, missing)
    random = np.random.default_rng(1)
    scales, noise = basis.scales * random.uniform(0.5, 2, len(basis)), projector.noise
    if weighted:
        noise = noise.with_weights(random.uniform(0.3, 3, noise.weights.shape))
    a, w = matrix * scales, noise.weigh(np.eye(len(rows), dtype=complex))
    normal = a.conj().T @ w @ a
    shift = 1e-4 * np.trace(normal).real
    projector = projector.remodelled(scales, noise, shift)
    solver = np.linalg.solve(normal + shift * np.eye(len(basis)), a.conj().T @ w)
    limit_db, share = (-100, 1e-5) if projector.is_factored else (-35, 0.15)

    x, y = complex_normal(random, len(basis), 2), complex_normal(random, len(rows), 2)
    assert rd_db(projector.forward(x), a @ x) < -100
    assert rd_db(projector.adjoint(y), a.conj().T @ y) < -100
    assert rd_db(a @ projector.solve(y), a @ solver @ y) < limit_db
    assert rd_db(projector.reject(y[:, 0]), w @ (y - a @ solver @ y)[:, 0]) < limit_db
    assert projector.rank == pytest.approx(np.trace(solver @ a).real, rel=share)
    if projector.is_factored:
        covariance = a @ a.conj().T / shift + np.linalg.inv(w)
        assert projector.log_determinant == pytest.approx(
            np.linalg.slogdet(covariance)[1], abs=1e-3
        )

    groups = Groups(a @ x[:, 0] + 0.01 * y[:, 0], rows.group_numbers, places=places(rows))
    problem = phase_problem(projector, groups)
    unit_columns = problem.groups.basis.toarray()
    phase_matrix = unit_columns.conj().T @ w @ (unit_columns - a @ solver @ unit_columns)
    if projector.is_factored:
        smooth = groups.smooth.tocsc()
        between = projector.phases_between(problem.groups, smooth)
        assert rd_db(between, smooth.T @ phase_matrix @ smooth) < -90
        quick = projector.quick_phase_operator(problem.groups)
        assert rd_db(quick(y[: len(groups)]), phase_matrix @ y[: len(groups)]) < -90
    values = np.linalg.eigvalsh(phase_matrix)[:2]
    assert problem.null_space().values == pytest.approx(values, rel=max(share, 0.02))


def test_ring_noise_with_gaps_is_the_inverse_of_the_covariance_that_it_draws():
    noise = prepared("fft", "sphere", 9)[2].noise
    noise = noise.with_weights(np.random.default_rng(0).uniform(0.1, 10, noise.weights.shape))
    drawn = noise.draw(np.random.default_rng(1), 200)
    assert np.vdot(drawn, noise.weigh(drawn)).real / drawn.size == pytest.approx(1, abs=0.01)


def test_no_hermitian_product_or_factor_exceeds_a_tile(monkeypatch):
    random = np.random.default_rng(2)
    matrix, y = complex_normal(random, 90, 50), complex_normal(random, 90)
    groups, sizes = Groups(y, np.arange(90) // 2), []
    whole = DenseProjector(matrix).regularised(0.5)
    x, phase_matrix = whole.solve(y), whole.phase_matrix(groups)

    def watched(function, size):
        return lambda *a, **k: sizes.append(size(a, k)) or function(*a, **k)

    monkeypatch.setattr(algebra, "TILE", 16)
    zherk = watched(algebra.blas.zherk, lambda _, keywords: len(keywords["c"]))
    monkeypatch.setattr(algebra.blas, "zherk", zherk)
    cholesky = watched(algebra.linalg.cholesky, lambda arguments, _: len(arguments[0]))
    monkeypatch.setattr(algebra.linalg, "cholesky", cholesky)
    tiled = DenseProjector(matrix).regularised(0.5)
    assert tiled.solve(y) == pytest.approx(x)
    assert tiled.rank == pytest.approx(whole.rank)
    assert np.tril(tiled.phase_matrix(groups)) == pytest.approx(np.tril(phase_matrix))
    assert max(sizes) == 16
