"""Find the phases where the readings hold few phase differences, or none.

No linear solution exists then, so the guesses of the forward model race. Each learns a prior of
its own, and is annealed: under a high noise the prior pulls vortices out of the phases, and as the
noise falls the data take over again.
"""

from typing import NamedTuple

from nfpr.arrays import Complex
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.learning.evidence import at_fixed_phases, updated
from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.state import Race, State
from nfpr.runtime.progress import stage

# In simulations, vortices stayed at a third of this noise, and the beam blurred at three times it.
_HOT = 0.1
# Whether each step is hot, in the heat that all guesses run and in the final.
_HEAT, _FINAL = (True, True), (True, False, False)
_FINALISTS = 3


class _Runner(NamedTuple):
    model: Projector
    phases: Complex
    misfit: float


def race_guesses(state: State) -> State | None:
    """The minimum of the guess that ends with the least residual. The next best are its rivals.

    If other unknowns or corrected errors still leave a pattern in the residual, the guesses race
    once more, and against the winner.
    """
    groups, race = state.groups, state.race
    if race is None or (race.rivals and not _is_outdated(race, state)):
        return None
    model = at_noise(state.forward.projector(state.errors, state.kept), _HOT)
    guesses = state.forward.guesses(abs(state.corrected))
    fields = (model.forward(model.solve(guess[state.kept])) for guess in guesses)
    runners = [_Runner(model, unit_magnitude(groups.adjoint @ field), 0.0) for field in fields]
    runners += [_Runner(state.model, state.group_phases, 0.0)] * bool(race.rivals)
    with stage("Racing the guesses") as advance:
        for schedule in (_HEAT, _FINAL):
            for number, runner in enumerate(runners):
                runners[number] = _annealed(state, runner, schedule)
                advance()
            runners = sorted(runners, key=lambda runner: runner.misfit)[:_FINALISTS]
    (model, phases, _), rivals = runners[0], tuple(runner.phases for runner in runners[1:])
    race = Race(rivals, None if race.rivals else state.forward)
    problem = pose(model, groups)
    return state.refined(problem, phases, model=model, learnt_from=None, spare=None, race=race)


def _is_outdated(race: Race, state: State) -> bool:
    if race.forward is None or state.diagnosis is None:
        return False
    has_changed = race.forward is not state.forward or state.errors.values.any()
    return bool(has_changed and state.leaves_a_pattern)


def _annealed(state: State, runner: _Runner, schedule: tuple[bool, ...]) -> _Runner:
    groups, (model, phases, _) = state.groups, runner
    for is_hot in schedule:
        problem = pose(at_noise(model, _HOT) if is_hot else model, groups)
        phases = problem.explore(phases) if is_hot else problem.refine(phases).value
        update = at_fixed_phases(problem.projector, groups, phases, state.pooling)
        model = updated(problem.projector, update, noise_too=False)
    return _Runner(model, phases, model.fit(groups.coherent(phases)).misfit)
