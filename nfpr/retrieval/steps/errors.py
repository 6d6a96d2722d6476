"""The candidate whose readings are corrected for the errors of the probe and the range."""

from dataclasses import replace

import numpy as np

from nfpr.arrays import Real
from nfpr.retrieval.errors.diagnosis import Diagnosis
from nfpr.retrieval.errors.linearisation import Linearisation
from nfpr.retrieval.quality import GARBLED_RESIDUAL, GOOD_RESIDUAL
from nfpr.retrieval.score import Candidate, choose
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.prior import learn_prior
from nfpr.retrieval.steps.starts import first_states
from nfpr.runtime.log import report
from nfpr.runtime.progress import stage
from nfpr.terms.model import ErrorModel

# Cables of any length take about eight steps. A step that lowers the residual by less than a tenth
# is a setback.
_MOST_STEPS, _MOST_SETBACKS = 15, 3
_STAGE = "Error terms"


def correct_errors(state: State) -> State:
    """The corrected state if it wins, and else this one. Either comes with its diagnosis."""
    if state.diagnosis or not state.errors.terms:
        return state
    standing = _diagnosed(state)
    found = _gauss_newton(standing)
    if found is None and state.errors.values.any() and not _is_credible(state):
        report(_STAGE, "the first values lead to no real probe, and are taken back")
        return learn_prior(
            next(first_states(replace(state.task, cable_guesses=()), state.forward))[1]
        )
    if found is None or found is standing:
        report(_STAGE, "nothing to correct" if found else "no real probe or range fits")
        return standing
    names = ", ".join(dict.fromkeys(term.key for term, _ in found.errors.applied)) or "none"
    candidates = [Candidate(names, found, found.penalised_score)]
    if not state.task.self_calibrate:
        candidates.insert(0, Candidate("what stands", standing, standing.penalised_score))
    return choose(_STAGE, candidates)


def _diagnosed(state: State, earlier: Diagnosis | None = None) -> State:
    with stage("Weighing the errors of the probe and the range"):
        rivals = [term.key for term in earlier.rivals] if earlier else []
        local = Linearisation(
            state,
            state.errors,
            state.field,
            state.kept,
            state.task,
            earlier.local if earlier else None,
            rivals,
        )
        return replace(state, errors=local.errors, diagnosis=Diagnosis(local, state.task))


def _gauss_newton(start: State) -> State | None:
    """The terms are chosen anew at every step, for their whole values, so a false one is dropped.

    None: the steps end at values that no real probe or range has, or do not end.
    """
    state, least, setbacks = start, start.residual, 0
    for _ in range(_MOST_STEPS):
        before = state.diagnosis
        assert before is not None
        target = _damped_target(state, before)
        if target is None or setbacks > _MOST_SETBACKS * (before.local.rest < GOOD_RESIDUAL):
            break
        state = _diagnosed(_stepped(state, target), before)
        assert state.diagnosis is not None
        # Progress in the time of a step shows first in what the terms could explain.
        has_paid = (
            state.residual < 0.9 * least or state.diagnosis.local.rest < before.local.rest / 2
        )
        least, setbacks = min(least, state.residual), 0 if has_paid else setbacks + 1
    # Displacing the rows can raise the evidence slightly at every step, without converging.
    has_drifted = target is not None and state.forward.moves(state.errors)
    has_drifted &= state.residual > start.residual / 2
    return None if has_drifted or not _is_credible(state) else state


def _damped_target(state: State, diagnosis: Diagnosis) -> Real | None:
    """A term of many small parameters, such as an arch's cables, needs one step without damping."""
    if (target := diagnosis.target) is None:
        return None
    damped = Diagnosis(diagnosis.local.damped(diagnosis.choice > 0), state.task).target
    return target if damped is None and not state.errors.values.any() else damped


def _stepped(state: State, target: Real) -> State:
    assert state.diagnosis is not None
    errors, model = _towards(state.errors, target), state.field.readings.copy()
    model[state.kept] -= state.diagnosis.local.change(errors.values - state.errors.values)
    changed, groups, phases = state.with_errors_and_rows(errors, state.kept, model)
    if state.residual < GOOD_RESIDUAL / 3:  # G changes too little to need another preconditioner.
        groups.coarse_matrix = state.groups.coarse_matrix
    return learn_prior(changed, groups, phases)


def _towards(errors: ErrorModel, target: Real) -> ErrorModel:
    """The step is cut to the length over which every term is nearly linear."""
    step = target - errors.values
    length = max(term.step_length(part) for term, part in errors.split(step).items())
    return errors.at(errors.values + step / length if length > 1 else target)


def _is_credible(state: State) -> bool:
    """Exchanged cables and a dead channel are mixing matrices too, and must be named."""
    is_mended = state.errors.is_plausible and state.residual < GARBLED_RESIDUAL / 2
    return is_mended or not np.any(state.errors.values)
