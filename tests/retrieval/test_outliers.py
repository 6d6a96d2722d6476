"""The robust fit on a random matrix, whose bad acquisitions are known."""

import numpy as np
import pytest

from nfpr.retrieval.solve import assess
from nfpr.retrieval.steps.outliers import left_out
from tests.matrices import Matrix
from tests.support import rd_db

NOISE = 3e-3


def solved(matrix, readings, coherent=False, **options):
    """The acquisitions lie along a line."""
    places = np.outer(matrix.index, [1.0, 0, 0])
    return matrix.fit_readings(
        readings, coherent, acquisitions=matrix.index, places=places, **options
    )


def causes(state):
    return {int(rows[0]) // 3: cause for rows, cause, _ in left_out(state)}


@pytest.mark.parametrize("coherent", [False, True])
def test_bad_acquisitions_are_named_and_the_rest_is_fitted_without_them(coherent):
    matrix = Matrix(0)
    readings = (matrix.truth + matrix.noise(NOISE)).reshape(-1, 3)
    readings[10] *= 1e-3
    readings[40, 1] += 2
    readings[80] = readings[79]
    state = solved(matrix, readings.ravel(), coherent)
    # Two acquisitions with phases of their own are no longer the same numbers.
    assert causes(state) == {10: "dropout", 40: "glitch", 80: "copy" if coherent else "glitch"}
    good = ~np.isin(matrix.index, [10, 40, 80])
    best = np.linalg.lstsq(matrix.A[good], readings.ravel()[good])[0]
    assert rd_db(assess(state).retrieval.x, matrix.x) < rd_db(best, matrix.x) + 3


def test_a_large_glitch_does_not_hide_a_small_one():
    matrix = Matrix(1)
    readings = matrix.truth + matrix.noise(NOISE)
    readings[[30, 200]] += [10, 0.6]
    assert causes(solved(matrix, readings)).keys() == {10, 66}


@pytest.mark.parametrize("noise", [1e-5, NOISE, 0.1])
def test_white_noise_loses_no_row(noise):
    for matrix in map(Matrix, range(5)):
        assert solved(matrix, matrix.truth + matrix.noise(noise)).kept.all()


def test_an_error_that_is_small_for_its_reading_is_no_glitch():
    matrix = Matrix(2)
    readings = matrix.truth + matrix.noise(1e-4)
    readings[30] *= 1.03
    assert solved(matrix, readings).kept.all()


@pytest.mark.parametrize("bad", [slice(40, 51), slice(0, 100, 5)], ids=["a patch", "a fifth"])
def test_a_fault_of_the_range_is_not_hidden_by_leaving_it_out(bad):
    matrix = Matrix(3)
    is_bad = np.isin(matrix.index, np.arange(100)[bad])
    errors = 0.3 * np.exp(2j * np.pi * matrix.random.random(300)) * is_bad
    assert solved(matrix, matrix.truth + matrix.noise(NOISE) + errors, coherent=True).kept.all()


def test_a_witness_stays():
    matrix = Matrix(4)
    readings = matrix.truth + matrix.noise(NOISE) + 2 * (np.arange(300) == 30)
    assert causes(solved(matrix, readings)).keys() == {10}
    assert solved(matrix, readings, protected_rows=matrix.index == 10).kept.all()
