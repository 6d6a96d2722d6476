"""The stated errors of an estimate, against those of many trials on one random matrix."""

from functools import cache

import numpy as np
import pytest

from nfpr.retrieval.assessment.uncertainty import find_uncertainty
from nfpr.retrieval.groups import deviation
from nfpr.retrieval.solve import assess
from tests.matrices import Matrix

NOISE = 3e-3
# Groups, their size, and whether they are coherent. There are 20 unknowns.
SCANS = {"coherent": (40, 3, True), "triples": (40, 3, False), "few pairs": (36, 2, False)}


@cache
def trials(name):
    """The RMS over 20 trials of each error, in dB."""
    groups, size, coherent = SCANS[name]
    matrix, errors = Matrix(0, groups, size), []
    for _ in range(20):
        state = matrix.fit_readings(matrix.truth + matrix.noise(NOISE), coherent)
        white, found, state = state, assess(state).retrieval, state.weighted or state
        stated = find_uncertainty(state, white, white.model, white.model.fit(state.coherent).x)
        errors.append(
            {
                "true": deviation(matrix.A @ found.x, matrix.truth),
                "of x": deviation(found.x, matrix.x),
                "drawn": np.linalg.norm(stated.deviations)
                / np.sqrt(stated.deviations.shape[1])
                / np.linalg.norm(white.unknowns),
                "estimate": 10 ** (found.estimated_error_db / 20),
                **{k: getattr(stated, k) for k in ("by_model", "with_known_phases", "by_levels")},
            }
        )
    return {key: 10 * np.log10(np.mean([e[key] ** 2 for e in errors]) + 1e-30) for key in errors[0]}


@pytest.mark.parametrize("name", SCANS)
def test_the_bootstrap_gives_the_error_of_the_readings_and_of_the_unknowns(name):
    found = trials(name)
    assert found["by_model"] == pytest.approx(found["true"], abs=1)
    assert found["drawn"] == pytest.approx(found["of x"], abs=1)


@pytest.mark.parametrize("name", SCANS)
def test_with_known_phases_the_error_is_that_of_least_squares(name):
    groups, size, _ = SCANS[name]
    expected_db = 10 * np.log10(NOISE**2 * 19.5 / (groups * size))
    assert trials(name)["with_known_phases"] == pytest.approx(expected_db, abs=1)


@pytest.mark.parametrize("name", SCANS)
def test_the_estimate_is_cautious_by_a_few_decibels(name):
    assert 0 < trials(name)["estimate"] - trials(name)["true"] < 5


@pytest.mark.parametrize("name", ["triples", "few pairs"])
def test_free_levels_move_as_far_as_the_phases_are_off(name):
    groups, size, _ = SCANS[name]
    matrix, errors = Matrix(0, groups, size), []
    for _ in range(20):
        readings = matrix.truth + matrix.noise(NOISE)
        state = matrix.fit_readings(readings)
        errors.append(deviation(state.task.scale * (state).coherent, readings))
    true_db = 10 * np.log10(np.mean(np.square(errors)))
    assert trials(name)["by_levels"] == pytest.approx(true_db, abs=2)
