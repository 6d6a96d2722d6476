"""The robust fit: find the acquisitions that contradict the rest, and fit without them.

A bad acquisition pulls the fit, so its neighbours look bad too. Candidates are therefore left out
generously, and then compared with what the other rows predict. Those that agree come back.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.retrieval.learning.rank import counted_redundancy
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.prior import learn_prior

# Misfits in power, against the median of comparable acquisitions. White noise exceeds the first in
# one row of a million. The errors of measured scans have longer tails, which end near the second.
_CANDIDATE, _OUTLIER = 20.0, 50.0
# Candidates that hold less of the residual's power raise the error by under 2 dB.
_WORTH_A_FIT = 0.3
# Even while it is kept, a bad acquisition is this much worse than the median of its neighbours.
# Errors that come in patches are the range's.
_ALONE, _NEIGHBOURS = 8.0, 16
# A bad acquisition's error is also large against its own level. Any range has smaller ones.
_LEAST_ERROR = 0.1
# A median of acquisitions of one level needs 20 of them, and there must be three such levels.
_FEWEST_ACQUISITIONS, _MOST_ROUNDS = 60, 20
_MOST_SHARE = 0.12  # More bad acquisitions than this are a fault of the whole scan.


class _Misfits(NamedTuple):
    """Powers of each acquisition: what is unexplained, what was read, and what was expected."""

    errors: Real
    read: Real
    expected: Real


def leave_out_outliers(state: State) -> State:
    """The candidate without the outliers. Acquisitions that the test readmits need not win."""
    numbers, other = state.task.acquisitions, state
    if numbers is None or state.groups.are_single or numbers.max() < _FEWEST_ACQUISITIONS:
        return state
    readmitted_at = np.full(numbers.max() + 1, np.inf)
    for _ in range(_MOST_ROUNDS):
        out = np.bincount(numbers, ~other.kept) > 0
        # One that was readmitted is tested again only once the residual has halved.
        wanted = _to_leave_out(other, numbers, out, other.residual < readmitted_at / 2)
        if (wanted == out).all():
            break
        readmitted_at[out & ~wanted] = other.residual
        rows = other.with_errors_and_rows(other.errors, ~wanted[numbers], other.field.readings)
        other = learn_prior(*rows)
    if np.array_equal(other.kept, state.kept):
        return state
    name = f"without {np.sum(~other.kept)} rows"
    return state.or_better(
        "Outliers", name, other, 0 if other.kept[~state.kept].sum() == 0 else -np.inf
    )


def _to_leave_out(state: State, numbers: Integer, out: Mask, testable: Mask) -> Mask:
    """The acquisitions whose leave-out residual confirms them as outliers, and new candidates."""
    assert state.task.places is not None
    misfits = _misfits(state, numbers)
    where = state.task.places[np.unique(numbers, return_index=True)[1]]
    # A prior that has adapted to the bad acquisitions that remain hides more of their errors.
    share = _redundant_share(state) if out.any() else 1.0
    candidates = _candidates(misfits, out, share) & testable
    worth = _WORTH_A_FIT / (3 if out.any() else 1)
    if not _hold(misfits, candidates, out, worth) or _is_worst_protected(state, numbers, misfits):
        candidates[:] = False
    elif not out.any():
        alone = misfits.errors > _ALONE * _nearby(misfits, candidates, out, where)
        candidates &= _hold(misfits, candidates & alone, out, worth / 2)
    outliers = out & _confirmed(misfits, out, where, share) if out.any() else out
    return outliers | candidates if (outliers | candidates).mean() < _MOST_SHARE else outliers


def _is_worst_protected(state: State, acquisitions: Integer, misfits: _Misfits) -> bool:
    protected_rows = state.task.protected_rows
    return protected_rows is not None and bool(
        protected_rows[acquisitions == misfits.errors.argmax()].any()
    )


def _hold(misfits: _Misfits, some: Mask, out: Mask, share: float) -> bool:
    return bool(misfits.errors[some].sum() > share * misfits.errors[~out].sum())


def _nearby(misfits: _Misfits, asked: Mask, out: Mask, where: Real) -> Real:
    """The median misfit of the kept neighbours of each acquisition ``asked`` for, else zero."""
    medians = np.zeros(len(out))
    nearest = KDTree(where[~out]).query(where[asked], _NEIGHBOURS)[1]
    medians[asked] = np.median(misfits.errors[~out][nearest], axis=1)
    return medians


def _redundant_share(state: State) -> float:
    rows, groups = state.model.shape[0], state.groups
    return max(counted_redundancy(state.model, groups) / (rows - (len(groups) - 1) / 2), 0.05)


def _misfits(state: State, acquisitions: Integer) -> _Misfits:
    expected = state.field.readings
    read = state.corrected * state.turns(expected)
    return _Misfits(
        *(_powers(values, acquisitions) for values in (read - expected, read, expected))
    )


def _powers(values: Complex, numbers: Integer) -> Real:
    return np.bincount(numbers, np.abs(values) ** 2) / np.bincount(numbers)


def _usual(misfits: _Misfits, out: Mask) -> Real:
    """The median misfit of kept acquisitions of about the same level. Most errors grow with it."""
    levels = misfits.expected
    order = np.flatnonzero(~out)[np.argsort(levels[~out])]
    parts = np.array_split(order, min(8, len(order) // 20))
    medians = np.array([[np.median(v[part]) for v in (levels, misfits.errors)] for part in parts])
    return np.interp(levels, medians[:, 0], np.maximum.accumulate(medians[:, 1])) + 1e-300


def _is_far_off(misfits: _Misfits, least: float) -> Mask:
    return misfits.errors > least**2 * misfits.expected + 1e-12 * misfits.expected.max()


def _candidates(misfits: _Misfits, out: Mask, shown: float) -> Mask:
    """The worst kept acquisitions. A fit hides part of each error, so a smaller one is enough."""
    candidates = ~out & (misfits.errors > _CANDIDATE * _usual(misfits, out))
    candidates &= _is_far_off(misfits, shown * _LEAST_ERROR / 2)
    return candidates & (misfits.errors > 0.02 * misfits.errors.max(where=candidates, initial=0))


def _confirmed(misfits: _Misfits, out: Mask, where: Real, redundant_share: float) -> Mask:
    """The left-out acquisitions that are far worse than kept ones of their level and place.

    A fit shrinks its own rows' misfit by its ``redundant_share``, and inflates that of others.
    """
    usual = np.maximum(_usual(misfits, out), _nearby(misfits, out, out, where))
    return (redundant_share**2 * misfits.errors > _OUTLIER * usual) & _is_far_off(
        misfits, _LEAST_ERROR
    )


def left_out(state: State) -> list[tuple[Integer, str, float]]:
    """The rows of each acquisition left out, the cause, and its error in dB of the peak."""
    if (acquisitions := state.task.acquisitions) is None or state.kept.all():
        return []
    misfits, found = _misfits(state, acquisitions), []
    _, alike, counts = np.unique(state.task.readings, return_inverse=True, return_counts=True)
    for acquisition in np.unique(acquisitions[~state.kept]):
        rows = np.flatnonzero(acquisitions == acquisition)
        cause = "copy" if (counts[alike[rows]] > 1).all() else "glitch"
        if misfits.read[acquisition] < misfits.expected[acquisition] / 10:
            cause = "dropout"
        found.append((rows, cause, float(10 * np.log10(misfits.errors[acquisition]))))
    return found
