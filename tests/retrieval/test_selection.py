"""The choice of error terms, against Gaussian densities written out and against trying all."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from nfpr.retrieval.errors.selection import SCALES, WIDEST, Likelihood, Selection

NUMBERS = np.array([0, 0, 1, 2, 2, 2, 3])
NONE = np.zeros(4, dtype=int)


def problem(seed, values):
    """The columns and the data of y = J·θ + unit noise, and their selection."""
    random = np.random.default_rng(seed)
    columns = 3 * random.normal(size=(40, len(NUMBERS)))
    data = columns @ values + random.normal(size=40)
    return columns, data, selection_for(columns, data)


def selection_for(columns, data):
    likelihood = Likelihood(columns.T @ columns, columns.T @ data)
    return Selection(likelihood, NUMBERS, np.ones(7), np.zeros(7), np.full(4, 6.0))


def test_the_posterior_is_that_of_a_gaussian_process():
    columns, data, selection = problem(0, np.linspace(-1, 1, 7))
    widths = np.array([1, 0.2, 0, 0.5, 0.5, 3, 0])
    prior = np.diag(widths**2)
    covariance = columns @ prior @ columns.T + np.eye(40)
    gain = prior @ columns.T @ np.linalg.inv(covariance)
    with_terms, without = (
        multivariate_normal(cov=c).logpdf(data) for c in (covariance, np.eye(40))
    )
    mean, root, evidence = selection.likelihood.posterior(widths)
    assert mean == pytest.approx(gain @ data)
    assert root @ root.T == pytest.approx(prior - gain @ columns @ prior, abs=1e-10)
    assert evidence == pytest.approx(with_terms - without)


def test_the_gain_of_a_term_is_the_difference_of_two_evidences():
    likelihood, own = problem(1, np.linspace(-1, 1, 7))[2].likelihood, NUMBERS == 2
    others, tried = 0.5 * ~own, np.outer(SCALES, [1, 2, 3])
    before = likelihood.posterior(others)
    after = [likelihood.posterior(others + np.r_[0, 0, 0, line, 0]).evidence for line in tried]
    for now in (others, others + 0.7 * own):
        (gains,) = likelihood.gains(now, [np.flatnonzero(own)[None]], [tried[:, None]])
        assert before.evidence + gains[:, 0] == pytest.approx(after)


@pytest.mark.parametrize("seed", range(8))
def test_the_climb_ends_at_the_best_of_all_choices(seed):
    random = np.random.default_rng(100 + seed)
    selection = problem(seed, random.choice(SCALES, 4)[NUMBERS] * random.normal(size=7))[2]
    odds = {c: selection.odds(np.array(c)) for c in product(range(len(SCALES)), repeat=4)}
    choices, chances = selection.plausible([NONE, NONE + WIDEST])
    found = np.exp([odds[tuple(choice)] - max(odds.values()) for choice in choices])
    assert found[0] == pytest.approx(1, abs=0.011)
    assert chances == pytest.approx(found / found.sum())
    assert chances.min() > chances[0] / 20


def test_noise_alone_asks_for_no_term():
    assert not any(
        problem(seed, np.zeros(7))[2].plausible([NONE])[0][0].any() for seed in range(40)
    )


def test_a_term_that_is_not_offered_stays_out_and_one_that_is_held_stays_in():
    selection = problem(0, 1.0 * (NUMBERS == 1))[2]
    assert (selection.plausible([NONE])[0][0] > 0).tolist() == [False, True, False, False]
    barred = replace(selection, log_odds_against=np.array([6, np.inf, 6, 6]))
    assert not barred.plausible([NONE + WIDEST])[0][:, 1].any()
    held = replace(selection, held=np.array([True, False, False, False]))
    assert (held.plausible([NONE + WIDEST])[0][:, 0] == WIDEST).all()


def test_of_two_terms_that_explain_the_same_the_likelier_one_is_taken_alone():
    columns, data, _ = problem(0, 1.0 * (NUMBERS == 1))
    columns[:, 6] = columns[:, 2]
    selection = replace(selection_for(columns, data), log_odds_against=np.array([6.0, 6, 6, 4]))
    assert selection.plausible([NONE, NONE + WIDEST])[0][0].tolist() == [0, 0, 0, WIDEST]
    assert [0, WIDEST, 0, 0] in selection.plausible([NONE])[0].tolist()
