"""One Gauss-Newton step on all the error terms that the readings speak for."""

from dataclasses import replace

import numpy as np

from nfpr.retrieval.errors.diagnosis import CONVINCING_SHARE, Diagnosis
from nfpr.retrieval.errors.linearisation import Linearisation
from nfpr.retrieval.state import Descent, State
from nfpr.retrieval.steps.prior import with_prior_learnt
from nfpr.retrieval.steps.starts import GARBLED_RESIDUAL, POOR_RESIDUAL, first_state
from nfpr.runtime.progress import stage
from nfpr.terms.model import ErrorModel

# Cables of any length take about eight steps. A step that lowers the residual by less than a tenth
# is a setback.
_MOST_STEPS, _MOST_SETBACKS = 15, 3


def correct_errors(state: State) -> State | None:
    """Choose the terms anew, for their whole values, so that a false one is dropped again."""
    if state.diagnosis or state.white or not state.errors.terms:
        return None
    task, descent, residual = state.task, state.descent, state.residual
    with stage("Weighing the errors of the probe and the range"):
        local = Linearisation(
            state, state.errors, state.field, state.kept, task, descent.local, descent.rivals
        )
        diagnosis = Diagnosis(local, task)
    has_paid = residual < 0.9 * descent.least
    # A jump that has found its time shows first in what the terms could explain.
    has_paid |= bool(descent.local and local.rest < descent.local.rest / 2)
    descent = descent._replace(
        steps=descent.steps + 1,
        setbacks=0 if has_paid else descent.setbacks + 1,
        first=descent.first or residual,
        least=min(residual, descent.least),
        local=local,
        rivals=tuple(term.key for term in diagnosis.rivals),
    )
    target = None if descent.is_abandoned else diagnosis.target
    if target is not None:
        # A term of many small parameters, such as an arch's cables, needs one step without damping.
        damped = Diagnosis(local.damped(diagnosis.choice > 0), task).target
        target = target if damped is None and not state.errors.values.any() else damped
    most_setbacks = _MOST_SETBACKS * (local.rest < POOR_RESIDUAL)
    if target is None or descent.steps > _MOST_STEPS or descent.setbacks > most_setbacks:
        # Moved rows can make any antenna look a little likelier, step after step and without end.
        has_drifted = target is not None and state.forward.moves(state.errors)
        has_drifted &= residual > descent.first / 2
        if has_drifted or (state.errors.values.any() and not _is_credible(state)):
            stated = replace(task, cable_guesses=())
            return replace(first_state(stated, state.forward), descent=Descent(is_abandoned=True))
        if not descent.is_abandoned and (trial := diagnosis.trial) is not None:
            tried = _stepped(replace(state, descent=Descent(local=local)), local, trial)
            if (1 + CONVINCING_SHARE) * tried.residual**2 < residual**2:
                return tried
        ended = Descent(is_abandoned=descent.is_abandoned, local=local, rivals=descent.rivals)
        return replace(state, errors=local.errors, diagnosis=diagnosis, descent=ended)
    return _stepped(replace(state, descent=descent), local, target)


def _stepped(state: State, local: Linearisation, target: np.ndarray) -> State:
    errors = _towards(local.errors, target)
    model = state.field.readings.copy()
    model[state.kept] -= local.change(errors.values - local.errors.values)
    changed, groups, phases = state.with_errors_and_rows(errors, state.kept, model)
    if state.residual < POOR_RESIDUAL / 3:  # G changes too little to need another preconditioner.
        groups.coarse_matrix = state.groups.coarse_matrix
    return with_prior_learnt(changed, groups, phases)


def _towards(errors: ErrorModel, target: np.ndarray) -> ErrorModel:
    """The step is cut to the length over which every term is nearly linear."""
    step = target - errors.values
    step_length = max(term.step_length(part) for term, part in errors.split(step).items())
    return errors.at(errors.values + step / step_length if step_length > 1 else target)


def _is_credible(state: State) -> bool:
    """Exchanged cables and a dead channel are mixing matrices too, and must be named."""
    return state.errors.is_plausible and state.residual < GARBLED_RESIDUAL / 2
