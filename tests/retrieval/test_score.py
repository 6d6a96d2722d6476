"""The score against the Gaussian density, and the prior of one size against drawn antennas."""

import numpy as np
import pytest
from scipy.special import spherical_jn

from nfpr.radiation.bases import ball_variances
from nfpr.retrieval.learning.priors import SizedPrior
from nfpr.retrieval.score import Candidate, choose
from tests.matrices import Matrix
from tests.support import complex_normal


def density_score(state, readings):
    """−log p at the likeliest level of the noise, for rows of readings, without constants."""
    a, rows = state.forward.A * state.model.scales, readings.shape[-1]
    covariance = a @ a.conj().T / state.model.regularisation + np.eye(rows)
    costs = np.vecdot(readings, np.linalg.solve(covariance, readings.T).T).real
    return costs, np.linalg.slogdet(covariance)[1]


@pytest.mark.parametrize("seed", range(3))
def test_the_score_of_a_coherent_scan_is_its_negative_log_density(seed):
    matrix = Matrix(seed, groups=20)
    state = matrix.fit_readings(matrix.truth + matrix.noise(0.01), coherent=True)
    cost, log_determinant = density_score(state, state.coherent)
    assert state.score == pytest.approx(60 * np.log(cost / 60) + log_determinant)


@pytest.mark.parametrize("seed", range(3))
def test_the_phases_are_integrated_out_as_a_sum_over_them_would(seed):
    matrix = Matrix(seed, groups=2, size=15, unknowns=5)
    state = matrix.fit_readings(matrix.truth + matrix.noise(0.05))
    angles = np.linspace(-np.pi, np.pi, 20000, endpoint=False)
    turned = state.coherent * np.exp(1j * np.outer(angles, matrix.index))
    costs, log_determinant = density_score(state, turned)
    variance = costs.min() / 29.5
    integral = 2 * np.pi * np.mean(np.exp((costs.min() - costs) / variance))
    exact = 30 * np.log(variance) + log_determinant - np.log(integral / np.sqrt(np.pi))
    # The score also holds the common phase, whose Hessian is taken as the readings' power.
    common = np.log(np.linalg.norm(state.coherent))
    assert state.score - common == pytest.approx(exact, abs=0.05)


def test_what_stands_is_kept_unless_it_is_beaten():
    assert choose("Test", [Candidate("a", "stands", 1.0), Candidate("b", "new", 1.0)]) == "stands"
    assert choose("Test", [Candidate("a", "stands", 1.0), Candidate("b", "new", 0.9)]) == "new"


@pytest.mark.parametrize("size", [8, 20, 35])
@pytest.mark.parametrize("seed", range(3))
def test_one_step_finds_the_size_and_the_level_of_independent_modes(seed, size):
    random, shapes = np.random.default_rng(seed), ball_variances(20)
    zones = np.repeat(np.arange(20), 2 * (2 * np.arange(1, 21) + 1))
    true, guess = 1e4 * shapes[size][zones], 1e3 / (1.0 + zones) ** 3
    readings = np.sqrt((true + 1) / 2) * complex_normal(random, len(zones))
    shares = guess / (guess + 1)
    found = guess * SizedPrior(zones, shapes).step(
        abs(shares * readings) ** 2 / guess, shares, guess
    )
    assert 10 * np.log10((found + 1) / (true + 1)) == pytest.approx(0 * true, abs=3.5)


def test_a_ball_of_random_sources_has_lommel_s_variances():
    size, degrees = (0.4 + 0.15 * 20) ** 1.5, np.arange(1, 13)
    radii = size * (np.arange(4000) + 0.5) / 4000
    means = spherical_jn(degrees[:, None], radii) ** 2 @ radii**2
    assert ball_variances(12)[20] == pytest.approx(means / means.max(), rel=1e-4)
