"""Find the phases where the readings hold few phase differences, or none.

No linear solution exists then, so the guesses of the forward model race. Each learns a prior of
its own, and is annealed: under a high noise the prior pulls vortices out of the phases, and as the
noise falls the data take over again.
"""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.learning.evidence import at_fixed_phases, updated
from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.state import Race, State
from nfpr.retrieval.vectors import random_phases
from nfpr.runtime.progress import stage

# In simulations, vortices stayed at a third of this noise, and the beam blurred at three times it.
_HOT = 0.1
# Whether each step is hot: in the heat that all guesses run, and in the final.
_HEAT, _FINAL = (True, True), (True, False, False)
_FINALISTS = 3
# With ten draws, six of eight simulated antennas without a beam were found. Without, two of five.
_DRAWS = 10


class _Runner(NamedTuple):
    model: Projector
    phases: Complex
    misfit: float = np.inf


def race_guesses(state: State) -> State | None:
    """The minimum of the guess that ends with the least residual. The next best are its rivals.

    If the winner still leaves a pattern once the errors are corrected, it must race once more.
    """
    race, groups = state.race, state.groups
    if race is None or (race.rivals and not _is_in_doubt(race, state)):
        return None
    is_new = race.forward is not state.forward or state.errors.values.any()
    if race.rivals and not (is_new or state.model.is_factored):
        return None
    first = at_noise(state.forward.projector(state.errors, state.kept), _HOT)
    guesses = [guess[state.kept] for guess in state.forward.guesses(abs(state.corrected))]

    def entered(model: Projector, guess: Complex) -> _Runner:
        return _Runner(model, unit_magnitude(groups.adjoint @ first.forward(first.solve(guess))))

    runners = [entered(first, guess) for guess in guesses if is_new]
    if race.rivals:
        # Only where projections are cheap can a search from a draw of the prior roam far enough.
        draws = random_phases(np.random.default_rng(0), first.shape[1], _DRAWS * first.is_factored)
        runners += [entered(state.model, state.model.forward(draw)) for draw in draws.T]
        runners.append(_Runner(state.model, state.group_phases))
    runners = _best(state, runners, _HEAT)
    # One surface reads a field and its conjugate, the twin image, alike.
    twin = groups.coherent(runners[0].phases).conj() * (guesses[0] != 0)
    (model, phases, _), *others = _best(state, [*runners, entered(runners[0].model, twin)], _FINAL)
    race = Race(tuple(other.phases for other in others), None if race.rivals else state.forward)
    problem = phase_problem(model, groups)
    return state.refined(problem, phases, model=model, learnt_from=None, redundant=None, race=race)


def _is_in_doubt(race: Race, state: State) -> bool:
    return race.forward is not None and state.diagnosis is not None and state.leaves_a_pattern


def _best(state: State, runners: list[_Runner], schedule: tuple[bool, ...]) -> list[_Runner]:
    groups, ends = state.groups, []
    with stage("Racing the guesses") as advance:
        for model, phases, _ in runners:
            for is_hot in schedule:
                problem = phase_problem(at_noise(model, _HOT) if is_hot else model, groups)
                phases = problem.explore(phases) if is_hot else problem.refine(phases).value
                update = at_fixed_phases(problem.projector, groups, phases, state.pooling)
                model = updated(problem.projector, update, noise_too=False)
            ends.append(_Runner(model, phases, model.fit(groups.coherent(phases)).misfit))
            advance()
    return sorted(ends, key=lambda runner: runner.misfit)[:_FINALISTS]
