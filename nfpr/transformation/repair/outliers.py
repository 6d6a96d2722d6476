"""The robust fit: find the acquisitions that contradict the rest, and fit without them.

A bad acquisition pulls the fit, so its neighbours look bad too. Suspects are therefore left out
generously, and then compared with what the other rows predict. Those that agree come back.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.measurement.scan import Scan
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.learning.rank import counted_redundancy
from nfpr.runtime.progress import stage
from nfpr.transformation.modelling.layout import places
from nfpr.transformation.rejection import Rejection
from nfpr.transformation.repair.checks import is_clipped, silent_rolls
from nfpr.transformation.repair.fitted import Fitted, Fitter
from nfpr.transformation.repair.stops import shots

# Misfits in power, against the median of comparable shots. White noise exceeds the first in one
# row of a million. The errors of measured scans have longer tails, which end near the second.
_SUSPECT, _GUILTY = 20.0, 50.0
# Suspects that hold less of the residual's power raise the error by under 2 dB.
_WORTH_A_FIT, _PAYS = 0.3, 0.9
# Even before it is left out, a bad shot is this much worse than the median of its neighbours.
_ALONE = 8.0
# A bad shot is far off for its own size too. Smaller errors are those of any range.
_LEAST_ERROR = 0.1
_NEIGHBOURS, _LEVELS, _FEWEST_SHOTS = 16, 8, 60
_MOST_ROUNDS, _MOST_SHARE = 8, 0.12
_DROPOUT = 0.1
_NEAR_A_POLE = 0.3


class _Misfits(NamedTuple):
    """Powers of each shot: what is unexplained, what was read, and what was expected."""

    errors: Real
    read: Real
    expected: Real


def without_outliers(fitted: Fitted, fit: Fitter) -> tuple[Fitted, Mask, tuple[Rejection, ...]]:
    """The fit of the rows that agree with each other, those rows, and the others."""
    scan, numbers = fitted.scan, shots(fitted.scan)
    out = np.zeros(numbers.max() + 1, dtype=bool)
    if len(out) < _FEWEST_SHOTS or fitted.observations.groups.are_single:
        return fitted, ~out[numbers], ()
    misfits = _misfits(fitted, scan, numbers, out)
    suspects = _suspects(misfits, out)
    if not _hold(misfits, suspects, _WORTH_A_FIT):
        return fitted, ~out[numbers], ()
    if is_clipped(scan) or _speaks_of_a_dead_roll(scan, fitted.left):
        return fitted, ~out[numbers], ()
    whole, where = fitted, places(scan)[np.unique(numbers, return_index=True)[1]]
    # Errors that come in patches are the range's, and leaving them out would only take time.
    alone = misfits.errors > _ALONE * _nearby(misfits, suspects, out, where)
    if not _hold(misfits, suspects & alone, _WORTH_A_FIT / 2):
        return fitted, ~out[numbers], ()
    cleared, least = np.zeros(len(out), dtype=int), np.inf
    with stage("Leaving out bad acquisitions") as advance:
        for _ in range(_MOST_ROUNDS):
            guilty = out & _stand_out(misfits, out, where, _spare_share(fitted))
            cleared += out & ~guilty
            wanted = suspects | guilty
            if (wanted == out).all() or wanted.mean() > _MOST_SHARE:
                break
            fitted.found.estimate.problem.release()
            out, fitted = wanted, fit(scan.select(~wanted[numbers])) if wanted.any() else whole
            misfits = _misfits(fitted, scan, numbers, out)
            # A prior that has adapted to the bad shots that remain hides more of their errors.
            suspects = _suspects(misfits, out, _spare_share(fitted)) & (cleared < 2)
            left = misfits.errors[~out].sum()
            # A fault of the whole scan always has worst shots, and leaving them out gains little.
            has_paid, least = fitted.residual < _PAYS * least, min(fitted.residual, least)
            suspects &= has_paid and misfits.errors[suspects].sum() > _WORTH_A_FIT / 3 * left
            advance()
        guilty = out & _stand_out(misfits, out, where, _spare_share(fitted))
        if (guilty != out).any():
            fitted = fit(scan.select(~guilty[numbers])) if guilty.any() else whole
    return fitted, ~guilty[numbers], _rejections(scan, numbers, guilty, misfits)


def _speaks_of_a_dead_roll(scan: Scan, left: Complex) -> bool:
    """Only the rows near a pole can show that a silent roll is dead, so they must stay."""
    from_axis_m = np.hypot(*scan.positions_m[:, :2].T)
    is_at_a_pole = from_axis_m[np.abs(left).argmax()] < _NEAR_A_POLE * from_axis_m.max()
    return bool(is_at_a_pole and silent_rolls(scan))


def _hold(misfits: _Misfits, some: Mask, share: float) -> bool:
    return bool(misfits.errors[some].sum() > share * misfits.errors.sum())


def _nearby(misfits: _Misfits, asked: Mask, out: Mask, where: Real) -> Real:
    """The median misfit of the kept shots near each one that is ``asked`` for, and else zero."""
    medians = np.zeros(len(out))
    nearest = KDTree(where[~out]).query(where[asked], _NEIGHBOURS)[1]
    medians[asked] = np.median(misfits.errors[~out][nearest], axis=1)
    return medians


def _spare_share(fitted: Fitted) -> float:
    estimate = fitted.found.estimate
    rows, groups = len(fitted.scan), estimate.problem.groups
    return max(counted_redundancy(estimate.model, groups) / (rows - (len(groups) - 1) / 2), 0.05)


def _misfits(fitted: Fitted, scan: Scan, numbers: Integer, out: Mask) -> _Misfits:
    kept, left = ~out[numbers], np.empty(len(scan), dtype=complex)
    left[kept], expected = fitted.left, np.empty(len(scan), dtype=complex)
    expected[kept] = fitted.observations.scale * fitted.found.estimate.coherent - left[kept]
    if out.any():
        expected[~kept] = fitted.expected(scan, ~kept)
        index = scan.group_numbers if fitted.observations.groups.index.any() else 0 * numbers
        # A group's phase comes from its rows that were kept, if it has any.
        votes = expected * scan.readings.conj() * np.where(kept, 1, 1e-9)
        phases = unit_magnitude(
            np.bincount(index, votes.real) + 1j * np.bincount(index, votes.imag)
        )
        left[~kept] = (phases[index] * scan.readings - expected)[~kept]
    return _Misfits(*(_powers(values, numbers) for values in (left, scan.readings, expected)))


def _powers(values: Complex, numbers: Integer) -> Real:
    return np.bincount(numbers, np.abs(values) ** 2) / np.bincount(numbers)


def _usual(misfits: _Misfits, out: Mask) -> Real:
    """The median misfit of kept shots of about the same level. Most errors grow with it."""
    levels = misfits.expected
    order = np.flatnonzero(~out)[np.argsort(levels[~out])]
    parts = np.array_split(order, min(_LEVELS, len(order) // 20))
    medians = np.array([[np.median(v[part]) for v in (levels, misfits.errors)] for part in parts])
    return np.interp(levels, medians[:, 0], np.maximum.accumulate(medians[:, 1])) + 1e-300


def _is_far_off(misfits: _Misfits, least: float) -> Mask:
    return misfits.errors > least**2 * misfits.expected + 1e-12 * misfits.expected.max()


def _suspects(misfits: _Misfits, out: Mask, shown: float = 1.0) -> Mask:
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


def _rejections(
    scan: Scan, numbers: Integer, guilty: Mask, misfits: _Misfits
) -> tuple[Rejection, ...]:
    if not guilty.any():
        return ()
    _, alike, counts = np.unique(scan.readings, return_inverse=True, return_counts=True)
    found, strongest = [], np.abs(scan.readings).max() ** 2
    for shot in np.flatnonzero(guilty):
        rows = np.flatnonzero(numbers == shot)
        cause = "copy" if (counts[alike[rows]] > 1).all() else "glitch"
        if misfits.read[shot] < _DROPOUT * misfits.expected[shot]:
            cause = "dropout"
        error_db = float(10 * np.log10(misfits.errors[shot] / strongest))
        found.append(Rejection(tuple(rows.tolist()), cause, error_db))
    return tuple(sorted(found, key=lambda rejection: rejection.rows))
