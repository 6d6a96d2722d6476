"""Find the phases where the readings hold few phase differences, or none.

No linear solution exists then, so a multistart runs from the forward model's guesses. Each learns a
prior of its own, and is annealed: under a high noise the prior pulls vortices out of the phases,
and as the noise falls the data take over again.
"""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.learning.evidence import at_fixed_phases, updated
from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.prior import learn_prior
from nfpr.retrieval.vectors import random_phases
from nfpr.runtime.log import report
from nfpr.runtime.progress import stage

# In simulations, vortices stayed at a third of this noise, and the beam blurred at three times it.
_HOT = 0.1
# The annealing schedules, True where the noise is raised: for all guesses, and for the best few.
_HEAT, _FINAL = (True, True), (True, False, False)
_FINALISTS = 3
# With ten draws, six of eight simulated antennas without a beam were found. Without, two of five.
_DRAWS = 10


class _Start(NamedTuple):
    model: Projector
    phases: Complex
    misfit: float = np.inf


def start_magnitudes(state: State) -> State:
    """The minimum of the guess that ends with the least residual. The next best are its rivals."""
    return _multistart(state, with_guesses=True)


def restart_magnitudes(state: State, earlier: State) -> State:
    """A second multistart, for a fit that still leaves a pattern once its errors are corrected.

    The guesses run again if the unknowns or the corrections differ from the ``earlier`` ones.
    """
    is_new = earlier.forward is not state.forward or bool(state.errors.values.any())
    return learn_prior(_multistart(state, is_new)) if is_new or state.model.is_factored else state


def _multistart(state: State, with_guesses: bool) -> State:
    groups = state.groups
    first = at_noise(state.forward.projector(state.errors, state.kept), _HOT)
    guesses = [guess[state.kept] for guess in state.forward.guesses(abs(state.corrected))]

    def entered(model: Projector, guess: Complex) -> _Start:
        return _Start(model, unit_magnitude(groups.adjoint @ first.forward(first.solve(guess))))

    starts = [entered(first, guess) for guess in guesses if with_guesses]
    if state.rivals:
        # A search from a random draw of the prior takes many steps, so it needs cheap projections.
        draws = random_phases(np.random.default_rng(0), first.shape[1], _DRAWS * first.is_factored)
        starts += [entered(state.model, state.model.forward(draw)) for draw in draws.T]
        starts.append(_Start(state.model, state.group_phases))
    starts = _best(state, starts, _HEAT)
    # One surface reads a field and its conjugate, the twin image, alike.
    twin = groups.coherent(starts[0].phases).conj() * (guesses[0] != 0)
    (model, phases, _), *others = _best(state, [*starts, entered(starts[0].model, twin)], _FINAL)
    rivals = tuple(other.phases for other in others)
    report("Magnitudes", f"the best of {len(starts) + 1} finalists is taken")
    return state.refined(phase_problem(model, groups), phases, model=model, rivals=rivals)


def _best(state: State, starts: list[_Start], schedule: tuple[bool, ...]) -> list[_Start]:
    groups, ends = state.groups, []
    with stage("Trying the guesses") as advance:
        for model, phases, _ in starts:
            for is_hot in schedule:
                problem = phase_problem(at_noise(model, _HOT) if is_hot else model, groups)
                phases = problem.explore(phases) if is_hot else problem.refine(phases).value
                update = at_fixed_phases(problem.projector, groups, phases, state.prior)
                model = updated(problem.projector, update, noise_too=False)
            ends.append(_Start(model, phases, model.fit(groups.coherent(phases)).misfit))
            advance()
    return sorted(ends, key=lambda start: start.misfit)[:_FINALISTS]
