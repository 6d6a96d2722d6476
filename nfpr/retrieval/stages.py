"""The stages that fit y = T(θ)·A·x + noise. They are numbered as in docs/method.md.

Each takes a ``State`` and returns one. After the plain fit, a change of the model is a candidate,
and must beat what stands by the score of ``score.py``.
"""

from collections.abc import Callable

from nfpr.errors import InputError
from nfpr.retrieval.quality import POOR_RESIDUAL
from nfpr.retrieval.score import Candidate, choose
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.errors import correct_errors
from nfpr.retrieval.steps.magnitudes import restart_magnitudes
from nfpr.retrieval.steps.noise import weigh_noise
from nfpr.retrieval.steps.other_starts import try_other_starts
from nfpr.retrieval.steps.outliers import leave_out_outliers
from nfpr.retrieval.steps.prior import free_the_prior, learn_first_prior, learn_prior
from nfpr.retrieval.steps.starts import first_states
from nfpr.retrieval.steps.support import revise_garbled_support, revise_support
from nfpr.retrieval.task import Forward, Task
from nfpr.runtime.progress import stage
from nfpr.runtime.threads import threads_for_blas
from nfpr.terms.model import ErrorModel
from nfpr.terms.probe import ChannelGains

# A later candidate is tried only once all before it have lost, so that it cannot absorb an error
# that they explain: missing modes are not blamed on a cable, nor a step in level on outliers.
CANDIDATES: tuple[Callable[[State], State], ...] = (
    free_the_prior,
    revise_support,
    correct_errors,
    revise_garbled_support,
    leave_out_outliers,
)
_MOST_WINS, _MOST_MINIMA = 30, 6


def fit_readings(task: Task, *forwards: Forward, known: ErrorModel | None = None) -> State:
    """The best model of the readings, with the best of some kinds of unknowns.

    ``known`` holds first values of the task's error terms.
    """
    _require_phase_differences(task)
    with stage("Fitting the phases and the model") as advance:
        state = plain_fit(task, forwards, known)  # Stages 1 and 2.
        advance()
        plain, state = state, try_errors_first(state, try_candidates(state))  # Stage 3.
        if state.rivals is not None and state.leaves_a_pattern:
            state = try_candidates(_run(lambda now: restart_magnitudes(now, plain), state))
        for attempt in range(_MOST_MINIMA):  # Stage 4.
            with threads_for_blas(state.model.is_dense):
                state, is_new = try_other_starts(state, attempt)
            if not is_new:
                break
            state = try_candidates(_run(learn_prior, state))
        return _run(weigh_noise, state)  # Stage 5.


def plain_fit(task: Task, forwards: tuple[Forward, ...], known: ErrorModel | None) -> State:
    """The best of the starts, each with the simplest prior that its unknowns have."""
    candidates = []
    for forward in forwards:
        with threads_for_blas(forward.is_dense):
            for name, start in first_states(task, forward, known):
                state = learn_first_prior(start)
                candidates.append(Candidate(f"{forward}{name}", state, state.score))
    return choose("Plain fit", candidates)


def try_candidates(state: State) -> State:
    """The state that no candidate beats. After each win they are all tried again."""
    for _ in range(_MOST_WINS):
        for step in CANDIDATES:
            before, state = state.fit, _run(step, state)
            if state.fit is not before:
                break
        else:
            break
    return state


def try_errors_first(plain: State, best: State) -> State:
    """The ``best`` state, or the one that comes of correcting the ``plain`` fit before all else.

    Compression or a drift looks like an antenna with more modes, and leaves no trace once those
    are fitted. So where a fair fit under a prior of few parameters has given way to one of higher
    rank, the error terms get the first turn too.
    """
    is_simple = plain.prior is not plain.forward.free_prior and plain.residual < POOR_RESIDUAL
    if not is_simple or best.errors.values.any() or best.model.rank <= plain.model.rank:
        return best
    if not (corrected := _run(correct_errors, plain)).errors.values.any():
        return best
    rivals = {"more unknowns": best, "error terms": try_candidates(corrected)}
    return choose("Order", (Candidate(name, s, s.penalised_score) for name, s in rivals.items()))


def _run(step: Callable[[State], State], state: State) -> State:
    with threads_for_blas(state.model.is_dense):
        return step(state)


def _require_phase_differences(task: Task) -> None:
    is_the_papers = task.method not in ("auto", "magnitude-only", "coherent")
    if task.groups.are_single and (is_the_papers or task.self_calibrate):
        wanted = "self-calibration" if task.self_calibrate else task.method
        raise InputError(f"{wanted} needs phase differences, and the data hold magnitudes only")
    if task.self_calibrate and not any(len(t) > 1 for t in task.errors.all_of(ChannelGains)):
        raise InputError("self-calibration needs at least two channels")
