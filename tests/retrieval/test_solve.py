import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from nfpr import InputError, analyse_phase_problem, retrieve_phase
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.direct import DirectProblem
from nfpr.retrieval.phases.projected import ProjectedProblem
from nfpr.retrieval.projectors.dense import DenseProjector
from nfpr.retrieval.solve import FORMULATIONS
from tests.support import complex_normal, gaussian_problem, rd_db


@given(st.integers(0, 999), st.lists(st.integers(1, 6), min_size=5, max_size=30))
def test_groups_of_unequal_size_in_any_order(seed, sizes):
    matrix, truth, observations, labels = gaussian_problem(seed, 12, sizes + [3] * 10, 1e-4)
    found = retrieve_phase(matrix, observations, [f"stop {label}" for label in labels])
    assert rd_db(matrix @ found.x, truth) < -76
    assert found.verdict == "reliable"


@pytest.mark.parametrize("method", ["r-linear", "r-projector"])
def test_linear_methods_equal_the_literal_recipe(method):
    matrix, _, observations, labels = gaussian_problem(0, 30, [3] * 30, 1e-4)
    grouped = np.zeros((90, 30), dtype=complex)
    grouped[np.arange(90), labels] = observations
    lengths, inverse = np.linalg.norm(grouped, axis=0), np.linalg.pinv(matrix)
    phases = np.linalg.svd((matrix @ inverse @ grouped - grouped) / lengths)[2][-1].conj() / lengths
    phases /= np.abs(phases) if method == "r-projector" else 1 / np.linalg.norm(lengths)
    found = retrieve_phase(matrix, observations, labels, method)
    assert rd_db(found.x, inverse @ grouped @ phases) < -120


def test_refinement_beats_the_linear_solution_near_the_bound():
    errors = {"auto": [], "r-projector": []}
    for seed in range(10):
        matrix, truth, observations, labels = gaussian_problem(seed, 40, [2] * 42, 1e-3)
        for method, found in errors.items():
            found.append(
                rd_db(matrix @ retrieve_phase(matrix, observations, labels, method).x, truth)
            )
    assert np.median(errors["auto"]) < np.median(errors["r-projector"]) - 3


def test_zero_samples_and_zero_groups():
    matrix, _, _, labels = gaussian_problem(1, 20, [3] * 25, 0)
    x = complex_normal(np.random.default_rng(2), 20)
    zero = (labels < 4) | (np.arange(75) % 9 == 0)
    matrix[zero] -= np.outer(matrix[zero] @ x, x.conj()) / np.vdot(x, x)
    observations = np.where(zero, 0, matrix @ x) * np.exp(1j * labels)
    assert rd_db(retrieve_phase(matrix, observations, labels).x, x) < -240


@pytest.mark.parametrize("noise", [1e-2, 1e-5, 1e-9])
def test_an_ill_conditioned_operator_reaches_the_noise(noise):
    random = np.random.default_rng(3)
    left, right = (np.linalg.qr(complex_normal(random, n, 60))[0] for n in (300, 80))
    matrix = left * np.logspace(0, -13, 60) @ right.conj().T
    truth, labels = matrix @ complex_normal(random, 80), np.arange(300) // 3
    noisy = truth + noise * np.linalg.norm(truth) / 600**0.5 * complex_normal(random, 300)
    found = retrieve_phase(matrix, noisy * np.exp(1j * labels), labels)
    assert rd_db(matrix @ found.x, truth) < 20 * np.log10(noise)
    above_noise = np.logspace(0, -13, 60) > noise * np.linalg.norm(truth) / 600**0.5
    assert found.rank == pytest.approx(above_noise.sum(), abs=3)


def test_coherent_data_keep_their_phase_and_equal_least_squares():
    matrix, _, observations, _ = gaussian_problem(4, 20, [60], 1e-5)
    found = retrieve_phase(matrix, observations)
    assert found.method == "coherent"
    assert found.x == pytest.approx(np.linalg.lstsq(matrix, observations)[0], rel=1e-6)


def test_magnitudes_alone_are_never_reliable():
    matrix, truth, observations, labels = gaussian_problem(5, 20, [1] * 140, 1e-4)
    found = retrieve_phase(matrix, observations, labels)
    assert rd_db(matrix @ found.x, truth) < -70
    assert (found.method, found.verdict) == ("magnitude-only", "marginal")


@pytest.mark.parametrize("groups", [10, 16, 19, 22, 25, 28])
def test_too_few_samples_are_right_or_flagged(groups):
    for seed in range(12):
        matrix, truth, observations, labels = gaussian_problem(seed, 30, [2] * groups, 1e-3)
        found = retrieve_phase(matrix, observations, labels)
        assert found.verdict != "reliable" or rd_db(matrix @ found.x, truth) < -25


@pytest.mark.parametrize("size", [2, 3])
def test_ample_samples_are_right_and_reliable(size):
    for seed in range(12):
        matrix, truth, observations, labels = gaussian_problem(seed, 30, [size] * 50, 1e-3)
        found = retrieve_phase(matrix, observations, labels)
        assert found.verdict == "reliable"
        assert rd_db(matrix @ found.x, truth) < -50


def test_two_unconnected_halves_are_unreliable():
    first, second = (gaussian_problem(seed, 10, [3] * 15, 1e-4) for seed in (0, 1))
    matrix = sparse.block_diag([first[0], second[0]])
    found = retrieve_phase(matrix, np.r_[first[2], second[2]], np.r_[first[3], 15 + second[3]])
    assert found.verdict == "unreliable"


@pytest.mark.parametrize("noise", [1e-1, 1e-2, 1e-4])
def test_the_error_estimate_follows_the_error(noise):
    matrix, truth, observations, labels = gaussian_problem(6, 100, [3] * 90, noise)
    found = retrieve_phase(matrix, observations, labels)
    assert found.estimated_error_db == pytest.approx(rd_db(matrix @ found.x, truth), abs=3)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_operators_and_units_do_not_matter(scale):
    matrix, _, observations, labels = gaussian_problem(7, 20, [3] * 25, 1e-3)
    found = retrieve_phase(aslinearoperator(scale * matrix), observations / scale, labels)
    assert found.x * scale**2 == pytest.approx(retrieve_phase(matrix, observations, labels).x)


def test_the_rank_can_be_chosen():
    matrix, _, observations, labels = gaussian_problem(8, 20, [3] * 25, 1e-3)
    matrix *= np.logspace(0, -6, 20)
    assert [retrieve_phase(matrix, observations, labels, rank=n).rank for n in (9, 20)] == [9, 20]


def test_direct_and_iterative_problems_agree():
    matrix, _, observations, labels = gaussian_problem(9, 100, [2] * 220, 1e-3)
    arguments = DenseProjector(matrix).regularised(1e-4), Groups(observations, labels)
    direct, iterative = DirectProblem(*arguments), ProjectedProblem(*arguments)
    vector = direct.null_space().vectors[:, 0]
    assert rd_db(iterative.null_space().vectors[:, 0], vector) < -50
    phases = direct.refine(vector / np.abs(vector)).value
    assert rd_db(iterative.refine(vector / np.abs(vector)).value, phases) < -80
    errors = complex_normal(np.random.default_rng(0), 440, 2)
    assert rd_db(iterative.respond(phases, errors).x, direct.respond(phases, errors).x) < -30


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((3, 2)), [1, 2]), "one row for each observation"),
        ((np.ones((2, 2)), [1, np.nan]), "observation 1 is not finite"),
        ((np.ones((2, 2)), [0, 0]), "every observation is zero"),
        ((np.full((2, 2), np.nan), [1, 1]), "not finite"),
        ((np.ones((2, 2)), [1, 1], [0]), "one label for each row"),
        ((np.ones((2, 2)), [1, 1], [0, 0], "magic"), "unknown method"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        retrieve_phase(*arguments)


@pytest.mark.parametrize("method", FORMULATIONS)
def test_every_formulation_solves_groups_of_mixed_size(method):
    matrix, truth, observations, labels = gaussian_problem(10, 20, [1, 2, 3, 5] * 12, 1e-4)
    found = retrieve_phase(matrix, observations, labels, method)
    assert rd_db(matrix @ found.x, truth) < -62
    assert found.estimated_error_db == pytest.approx(rd_db(matrix @ found.x, truth), abs=4)


@pytest.mark.parametrize("method", ["r-linear", "r-projector", "r-pinned", "q-nullspace"])
def test_without_noise_the_linear_methods_work_from_the_bound_on(method):
    def errors_db(rows):
        problems = [gaussian_problem(seed, 30, [2] * (rows // 2), 0) for seed in range(9)]
        return [rd_db(a @ retrieve_phase(a, b, g, method).x, truth) for a, truth, b, g in problems]

    assert min(errors_db(56)) > -40
    assert max(errors := errors_db(58)) < -200
    assert np.median(errors) < 20 * np.log10(5e-14)


@pytest.mark.parametrize(("size", "rows"), [(2, 52), (3, 42)])
def test_auto_recovers_below_the_linear_bound(size, rows):
    problems = [gaussian_problem(seed, 30, [size] * (rows // size), 1e-4) for seed in range(40)]
    errors = [rd_db(a @ retrieve_phase(a, b, g).x, truth) for a, truth, b, g in problems]
    assert np.mean(np.array(errors) < 20 * np.log10(3e-4)) >= 0.95


def test_the_certificate_holds_at_the_optimum_only():
    matrix, _, observations, labels = gaussian_problem(11, 20, [3] * 25, 1e-3)
    assert retrieve_phase(matrix, observations, labels).certified
    problem = DirectProblem(DenseProjector(matrix).regularised(1e-6), Groups(observations, labels))
    assert not problem.certify(np.ones(25, dtype=complex))


def test_spectra_and_bounds():
    matrix, _, observations, labels = gaussian_problem(12, 40, [2] * 60, 1e-6)
    observations[labels == 0], matrix[labels == 0] = 0, 0
    analysis = analyse_phase_problem(matrix, observations, labels)
    assert analysis.spare_equations == 120 - 59 - 39
    for spectrum in (analysis.q_spectrum, analysis.r_spectrum):
        assert spectrum[-1] < 1e-5 < 1e-2 < spectrum[-2]


def test_channel_offsets_are_found_or_declared_open():
    matrix, truth, observations, labels = gaussian_problem(13, 30, [3] * 40, 1e-4)
    channels = np.argsort(np.argsort(labels, kind="stable")) % 3
    factors = np.array([1, 1.1 * np.exp(0.35j), 0.9 * np.exp(-0.3j)])
    found = retrieve_phase(matrix, observations * factors[channels], labels, channels=channels)
    order = list(dict.fromkeys(channels))
    assert found.channel_factors == pytest.approx(factors[order] / factors[order[0]], abs=1e-3)
    assert rd_db(matrix @ found.x, truth * factors[order[0]]) < -70

    # Each channel sees unknowns of its own, which can take up any factor.
    matrix *= channels[:, None] == np.arange(30) % 3
    open_case = retrieve_phase(
        matrix, matrix @ np.arange(30) + 1e-3 * truth, labels, channels=channels
    )
    assert open_case.verdict == "unreliable"
    assert "cannot determine the gains and phases" in " ".join(open_case.reasons)


def test_a_projector_prepared_for_a_series_gives_the_same_phase_matrix():
    matrix, _, observations, labels = gaussian_problem(0, 9, [2, 3] * 6, 0)
    projector, groups = DenseProjector(matrix).regularised(0.1), Groups(observations, labels)
    plain = projector.phase_matrix(groups)
    projector.prepare_series()
    assert np.tril(projector.phase_matrix(groups)) == pytest.approx(np.tril(plain))
