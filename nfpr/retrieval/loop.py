"""The loop: block coordinate ascent on the likelihood of y = T(θ)·A·x + noise."""

from collections.abc import Callable
from typing import NamedTuple

from nfpr.retrieval.state import State
from nfpr.retrieval.steps.basis import revise_unknowns
from nfpr.retrieval.steps.errors import correct_errors
from nfpr.retrieval.steps.magnitudes import race_guesses
from nfpr.retrieval.steps.noise import weigh_noise, without_runaway
from nfpr.retrieval.steps.outliers import leave_out_gross_outliers, leave_out_outliers
from nfpr.retrieval.steps.prior import learn_prior
from nfpr.retrieval.steps.starts import try_other_starts
from nfpr.runtime.progress import stage
from nfpr.runtime.threads import threads_for_blas


class Step(NamedTuple):
    """An improvement, which gives None if it finds none, and how often it may follow itself."""

    improve: Callable[[State], State | None]
    most: int


# Each step ends by refining the phases. A later one is asked only when all before it are content,
# so that it does not take what they lack for its own cause. The limits only end a step that cycles.
STEPS = (
    Step(race_guesses, 1),
    Step(learn_prior, 24),
    Step(revise_unknowns, 12),
    Step(leave_out_gross_outliers, 20),
    Step(correct_errors, 40),
    Step(leave_out_outliers, 20),
    Step(try_other_starts, 6),
    Step(weigh_noise, 3),
)


def improved(state: State) -> State:
    """The state that no step improves any more."""
    counts = [0] * len(STEPS)
    with stage("Fitting the phases and the model") as advance:
        while True:
            for number, step in enumerate(STEPS):
                with threads_for_blas(state.model.is_dense):
                    better = step.improve(state) if counts[number] < step.most else None
                if better is not None:
                    counts[: number + 1] = [0] * number + [counts[number] + 1]
                    state = better
                    break
            else:
                return without_runaway(state)
            advance()
