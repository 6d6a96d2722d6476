"""The robust fit: find the acquisitions that contradict the rest, and fit without them.

A bad acquisition pulls the fit, so its neighbours look bad too. Suspects are therefore left out
generously, and then compared with what the other rows predict. Those that agree come back.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.retrieval.learning.rank import counted_redundancy
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.prior import with_prior_learnt

# Misfits in power, against the median of comparable shots. White noise exceeds the first in one
# row of a million. The errors of measured scans have longer tails, which end near the second.
_SUSPECT, _GUILTY = 20.0, 50.0
# Suspects that hold less of the residual's power raise the error by under 2 dB.
_WORTH_A_FIT = 0.3
# Even before it is left out, a bad shot is this much worse than the median of its neighbours.
# Errors that come in patches are the range's.
_ALONE, _NEIGHBOURS = 8.0, 16
# A bad shot is far off for its own size too. Smaller errors are those of any range.
_LEAST_ERROR = 0.1
# A median of shots of one level needs 20 of them, and there must be three such levels.
_FEWEST_SHOTS = 60
_MOST_SHARE = 0.12  # More bad shots than this are a fault of the whole scan.


class _Misfits(NamedTuple):
    """Powers of each shot: what is unexplained, what was read, and what was expected."""

    errors: Real
    read: Real
    expected: Real


def leave_out_gross_outliers(state: State) -> State | None:
    """Shots that garble the whole fit must go before any error term can be weighed."""
    return leave_out_outliers(state) if state.residual > _LEAST_ERROR else None


def leave_out_outliers(state: State) -> State | None:
    """Take back the shots that the others vouch for, and leave out new suspects."""
    task, shots = state.task, state.task.shots
    if shots is None or state.white or state.groups.are_single or shots.max() < _FEWEST_SHOTS:
        return None
    assert task.places is not None
    misfits, out = _misfits(state, shots), np.bincount(shots, ~state.kept) > 0
    where = task.places[np.unique(shots, return_index=True)[1]]
    # A prior that has adapted to the bad shots that remain hides more of their errors.
    spare_share = _spare_share(state) if out.any() else 1.0
    cleared = state.cleared_at + np.zeros(len(out))
    suspects = _suspects(misfits, out, spare_share) & (state.residual < cleared / 2)
    worth = _WORTH_A_FIT / (3 if out.any() else 1)
    if not _hold(misfits, suspects, out, worth) or _has_a_witness(state, shots, misfits):
        suspects[:] = False
    elif not out.any():
        alone = misfits.errors > _ALONE * _nearby(misfits, suspects, out, where)
        suspects &= _hold(misfits, suspects & alone, out, worth / 2)
    guilty = out & _stand_out(misfits, out, where, spare_share) if out.any() else out
    wanted = guilty | suspects if (guilty | suspects).mean() < _MOST_SHARE else guilty
    if (wanted == out).all():
        return None
    state = replace(state, cleared_at=np.where(out & ~guilty, state.residual, cleared))
    changed, groups, phases = state.restated(state.errors, ~wanted[shots], state.field.readings)
    return with_prior_learnt(changed, groups, phases)


def _has_a_witness(state: State, shots: Integer, misfits: _Misfits) -> bool:
    witnesses = state.task.witnesses
    return witnesses is not None and bool(witnesses[shots == misfits.errors.argmax()].any())


def _hold(misfits: _Misfits, some: Mask, out: Mask, share: float) -> bool:
    return bool(misfits.errors[some].sum() > share * misfits.errors[~out].sum())


def _nearby(misfits: _Misfits, asked: Mask, out: Mask, where: Real) -> Real:
    """The median misfit of the kept shots near each one that is ``asked`` for, and else zero."""
    medians = np.zeros(len(out))
    nearest = KDTree(where[~out]).query(where[asked], _NEIGHBOURS)[1]
    medians[asked] = np.median(misfits.errors[~out][nearest], axis=1)
    return medians


def _spare_share(state: State) -> float:
    rows, groups = state.model.shape[0], state.groups
    return max(counted_redundancy(state.model, groups) / (rows - (len(groups) - 1) / 2), 0.05)


def _misfits(state: State, shots: Integer) -> _Misfits:
    expected = state.field.readings
    read = state.corrected * state.turns(expected)
    return _Misfits(*(_powers(values, shots) for values in (read - expected, read, expected)))


def _powers(values: Complex, numbers: Integer) -> Real:
    return np.bincount(numbers, np.abs(values) ** 2) / np.bincount(numbers)


def _usual(misfits: _Misfits, out: Mask) -> Real:
    """The median misfit of kept shots of about the same level. Most errors grow with it."""
    levels = misfits.expected
    order = np.flatnonzero(~out)[np.argsort(levels[~out])]
    parts = np.array_split(order, min(8, len(order) // 20))
    medians = np.array([[np.median(v[part]) for v in (levels, misfits.errors)] for part in parts])
    return np.interp(levels, medians[:, 0], np.maximum.accumulate(medians[:, 1])) + 1e-300


def _is_far_off(misfits: _Misfits, least: float) -> Mask:
    return misfits.errors > least**2 * misfits.expected + 1e-12 * misfits.expected.max()


def _suspects(misfits: _Misfits, out: Mask, shown: float) -> Mask:
    """The worst kept shots. A fit hides part of each error, so a smaller one is enough here."""
    suspects = ~out & (misfits.errors > _SUSPECT * _usual(misfits, out))
    suspects &= _is_far_off(misfits, shown * _LEAST_ERROR / 2)
    return suspects & (misfits.errors > 0.02 * misfits.errors.max(where=suspects, initial=0))


def _stand_out(misfits: _Misfits, out: Mask, where: Real, spare_share: float) -> Mask:
    """The left-out shots that are far worse than kept ones of their level, and those near them.

    A fit shrinks the misfit of its own rows by its ``spare_share``, and inflates that of others.
    """
    usual = np.maximum(_usual(misfits, out), _nearby(misfits, out, out, where))
    return (spare_share**2 * misfits.errors > _GUILTY * usual) & _is_far_off(misfits, _LEAST_ERROR)


def left_out(state: State) -> list[tuple[Integer, str, float]]:
    """The rows of each shot that is not kept, the cause, and its error in dB of the strongest."""
    if (shots := state.task.shots) is None or state.kept.all():
        return []
    misfits, found = _misfits(state, shots), []
    _, alike, counts = np.unique(state.task.readings, return_inverse=True, return_counts=True)
    for shot in np.unique(shots[~state.kept]):
        rows = np.flatnonzero(shots == shot)
        cause = "copy" if (counts[alike[rows]] > 1).all() else "glitch"
        if misfits.read[shot] < misfits.expected[shot] / 10:
            cause = "dropout"
        found.append((rows, cause, float(10 * np.log10(misfits.errors[shot]))))
    return found
