"""The paper's formulations on an operator whose singular values fall, as an antenna's do."""

import numpy as np
import pytest

from nfpr import retrieve_phase
from tests.support import complex_normal, rd_db


def ill_conditioned_problem(seed, decades, noise):
    """A, the true A·x, observations and labels. The true field uses the weak modes too."""
    random = np.random.default_rng(seed)
    basis = np.linalg.qr(complex_normal(random, 360, 60))[0]
    truth = basis @ (complex_normal(random, 60) * np.logspace(0, -1, 60))
    noisy = truth + noise * np.std(truth) * complex_normal(random, 360) / np.sqrt(2)
    labels = np.arange(360) // 3
    observations = noisy * np.exp(2j * np.pi * random.random(120))[labels]
    return basis * np.logspace(0, -decades, 60), truth, observations, labels


@pytest.mark.parametrize("method", ["q-nullspace", "interferometric", "eliminated-phases"])
def test_weak_modes_neither_pass_for_the_solution_nor_stay_unfitted(method):
    matrix, truth, observations, labels = ill_conditioned_problem(0, 5, 1e-3)
    found = retrieve_phase(matrix, observations, labels, method, rank=60)
    assert rd_db(matrix @ found.x, truth) < 20 * np.log10(3e-3)
