"""Errors that no term describes must show in the estimate, and an echo must not pass for them."""

from dataclasses import replace

import numpy as np
import pytest

import nfpr
from nfpr.retrieval.assessment.findings import Topic
from nfpr.simulation.measure import measure
from tests.support import FREQUENCY_HZ, coherent, complex_normal, random_antenna, rd_db

ROWS = coherent(nfpr.Probe.single().scan(nfpr.Hull.regular_sphere(4, 10), FREQUENCY_HZ))
ROWS = replace(ROWS, times_s=np.arange(len(ROWS)) // 2 * 1.0)
RINGS = np.unique(ROWS.positions_m[:, 2].round(6), return_inverse=True)[1]


def walk(random):
    return np.repeat(np.cumsum(random.normal(size=len(ROWS) // 2)), 2) / np.sqrt(len(ROWS) / 2)


ERRORS = {
    "the phase wanders": lambda random: 0.4j * walk(random),
    "the level wanders": lambda random: 0.4 * walk(random),
    "θ": lambda random: 0.06 * complex_normal(random, RINGS.max() + 1)[RINGS],
}


def solved(seed, change):
    """The solution, and the RD of its readings."""
    random = np.random.default_rng(seed)
    scan = measure(antenna := random_antenna(seed), ROWS, 1e-3, random)
    solution = nfpr.transform(replace(scan, readings=change(scan.readings, random))).at()
    found, true = solution.readings, antenna.readings(ROWS)
    return solution, rd_db(found / np.linalg.norm(found), true / np.linalg.norm(true))


@pytest.mark.parametrize("words", ERRORS)
def test_an_error_without_a_term_is_named_and_counted(words):
    misses_db, named = [], 0
    for seed in range(6):
        solution, error_db = solved(seed, lambda y, random: y * np.exp(ERRORS[words](random)))
        assert solution.verdict != "reliable" or error_db < -25
        misses_db.append(solution.estimated_error_db - error_db)
        named += any(words in text and "cannot be corrected" in text for text in solution.reasons)
    assert -3 < np.median(misses_db) < 8
    assert named >= 4


@pytest.mark.parametrize("seed", range(4))
def test_white_noise_shows_no_process(seed):
    solution, error_db = solved(seed, lambda y, _: y)
    assert Topic.RANDOM_ERRORS not in [finding.topic for finding in solution.findings]
    assert solution.estimated_error_db == pytest.approx(error_db, abs=3)
    assert solution.verdict == "reliable"


@pytest.mark.parametrize("seed", range(4))
def test_a_weak_echo_is_no_walk(seed):
    def with_an_echo(readings, random):
        wave = np.exp(2j * np.pi * ROWS.positions_m @ [0.6, 0, 0.8]) * ROWS.polarisations[:, 1]
        return readings + 0.01 * wave * np.linalg.norm(readings) / np.linalg.norm(wave)

    solution, error_db = solved(seed, with_an_echo)
    assert solution.verdict == "reliable"
    assert solution.estimated_error_db == pytest.approx(error_db, abs=8)


def test_no_correction_lies_within_its_own_margin():
    def drifting(readings, random):
        return readings * np.exp(0.03j * walk(random) + 0.6j * np.sin(ROWS.times_s / 70))

    sizes = [size for seed in range(6) for size in solved(seed, drifting)[0].corrections.values()]
    assert len(sizes) > 2
    assert all(abs(value) > margin for value, margin in sizes)
