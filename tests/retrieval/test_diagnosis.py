"""Which error terms the loop names and corrects, for errors of known size on a random matrix."""

import numpy as np
import pytest

from nfpr.retrieval.solve import assess
from nfpr.terms.model import ErrorModel
from nfpr.terms.probe import ChannelGains, ChannelPhases
from nfpr.terms.receiver import Compression, LevelDrift, LevelStep, PortLevel
from tests.matrices import Matrix
from tests.support import rd_db

NOISE = 3e-3
TURNS, CHANNELS = np.divmod(np.arange(300), 3)
# The level in dB that each error gives each row, for a size of 1 dB.
SHAPES = {"level_drift_db": TURNS / 99, "level_step_db": TURNS > 60, "port_level_db": TURNS % 2}


def solved(seed, levels_db=0.0, phases=0.0, **options):
    matrix = Matrix(seed)
    errors = ErrorModel.of(
        Compression(),
        LevelDrift(TURNS / 99),
        LevelStep(TURNS / 99),
        PortLevel(TURNS % 2),
        ChannelGains(CHANNELS),
        ChannelPhases(CHANNELS),
    )
    factors = 10 ** ((levels_db - np.mean(levels_db)) / 20) * np.exp(1j * phases)
    state = matrix.fit_readings(
        matrix.truth * factors + matrix.noise(NOISE), errors=errors, **options
    )
    return matrix, state


def sizes(state, corrected=True):
    return {size.key: size for size in state.diagnosis.sizes(corrected).values()}


def test_clean_readings_get_no_term():
    for seed in range(10):
        _, state = solved(seed)
        assert not state.errors.values.any()
        assert not sizes(state, corrected=False)


@pytest.mark.parametrize("key", SHAPES)
def test_the_true_term_is_named_alone_among_its_likes(key):
    _, state = solved(0, 0.5 * SHAPES[key])
    (size,) = sizes(state).values()
    assert size.key == key
    assert abs(size.value - 0.5) < 1.5 * size.margin < 0.06
    assert state.residual < NOISE


def test_an_error_of_the_range_and_one_of_the_probe_are_found_together():
    _, state = solved(1, 0.5 * SHAPES["level_step_db"], np.radians(20) * (CHANNELS == 1))
    found = sizes(state)
    assert {key: size.value for key, size in found.items()} == pytest.approx(
        {"level_step_db": 0.5, "channel_phase_deg": 20}, rel=0.02
    )
    assert found["level_step_db"].label == f"{100 * 60 / 99:.1f} %"


def test_the_margin_of_a_size_is_twice_its_scatter():
    found = [sizes(solved(seed, 0.5 * (TURNS % 2))[1])["port_level_db"] for seed in range(25)]
    scatter = np.sqrt(np.mean([(size.value - 0.5) ** 2 for size in found]))
    assert np.mean([size.margin for size in found]) == pytest.approx(2 * scatter, rel=0.35)


def test_an_error_that_may_not_be_corrected_is_named_and_its_harm_is_known():
    matrix, state = solved(2, 0.5 * SHAPES["level_step_db"], corrects_range=False)
    assert not state.errors.values.any()
    assert sizes(state, corrected=False)["level_step_db"].value == pytest.approx(0.5, abs=0.05)
    harm_db = rd_db(assess(state).readings, matrix.truth)
    assert 20 * np.log10(state.diagnosis.left_errors[1]) == pytest.approx(harm_db, abs=2)
