"""A weak seam: where a few more stops would tie the phases together, and what they would gain."""

from collections.abc import Iterator

import numpy as np

from nfpr.arrays import Integer
from nfpr.directions import spherical_angles, unit
from nfpr.measurement.between import Between, stops_between
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.probe_layout import MOST_COUPLED
from nfpr.measurement.scan import Scan
from nfpr.retrieval.assessment.design import Design, weak_turns
from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.retrieval.assessment.verdict import Assessment
from nfpr.retrieval.limits import MATTERS_DB
from nfpr.retrieval.state import State
from nfpr.runtime.progress import stage
from nfpr.transformation.modelling.facing import Facing
from nfpr.transformation.modelling.forward import AntennaForward

# "A few" stops add a twentieth to the time of the scan, or are one in each of four quadrants.
_FEW_SHARE, _FEWEST = 0.05, 4
# They close a seam if they halve the error's power, and gain twice the decibels of average stops.
_WORTHWHILE_DB, _CLEARLY = 3.0, 2.0
# These bound the work: the acquisitions that new stops lie between, the stops that are chosen,
# the random choices that stand for average stops, and the rows of the operator that are held.
_MOST_ACQUISITIONS, _MOST_STOPS, _RANDOM_CHOICES, _ROWS_AT_ONCE = 400, 64, 16, 128


def weak_seam(
    state: State, assessment: Assessment, geometry: ScanGeometry, order: Integer, facing: Facing
) -> Iterator[Finding]:
    """The finding of a seam, if the phases decide an error that matters and there is one.

    For each new stop, its facts hold the user's numbers of two rows that it lies ``between``, the
    place and the polarisation of its first row in ``firsts``, and the gain so far in ``gains_db``.
    """
    budget, error_db = assessment.budget, assessment.estimated_error_db
    if error_db < MATTERS_DB or max(budget, key=budget.__getitem__) != "phases":
        return
    if len(state.groups) < 2 or state.groups.are_single or state.task.method != "auto":
        return
    if len(acquisitions := _whole_acquisitions(state, geometry.scan, order)) < 2:
        return
    random = np.random.default_rng(0)
    some = np.sort(random.permutation(len(acquisitions))[:_MOST_ACQUISITIONS])
    if (between := stops_between(geometry, acquisitions[some])) is None:
        return
    few = round(np.clip(_FEW_SHARE * len(acquisitions), _FEWEST, _MOST_STOPS))
    few = min(few, len(between.pairs))
    share = 10 ** (budget["phases"] / 10) / sum(10 ** (part / 10) for part in budget.values())
    with stage("Looking for weak seams"):
        design = _design(state, between)
        best = design.best(few)
        average = [random.permutation(len(between.pairs))[:few] for _ in range(_RANDOM_CHOICES)]
        left = np.array([design.left(chosen) for chosen in (best, *average)])
    gains_db, average_db = -10 * np.log10(1 - share + share * np.array([left[0], left[1:].mean(0)]))
    if not (closes := gains_db >= np.maximum(_WORTHWHILE_DB, _CLEARLY * average_db)).any():
        return
    last = int(np.argmax(closes * (gains_db - average_db)))
    pairs, size = between.pairs[best[: last + 1]], acquisitions.shape[1]
    firsts = facing.users_rows(between.rows.select(size * best[: last + 1]))
    facts = {
        "gain_db": float(gains_db[last]),
        "average_db": float(average_db[last]),
        "gains_db": gains_db[: last + 1],
        "between": order[pairs[:, :, 0]],
        "firsts": np.hstack([firsts.positions_m, firsts.polarisations]),
        "seam": (last + 1, *_place(geometry, facing, firsts, pairs[:, :, 0])),
    }
    yield Finding(Topic.WEAK_SEAM, facts=facts)


def _whole_acquisitions(state: State, scan: Scan, order: Integer) -> Integer:
    """The kept rows of each acquisition of a small array, in the order of the user's table."""
    numbers, kept = scan.acquisition_numbers, np.flatnonzero(state.kept)
    sizes = np.bincount(numbers[kept])[numbers[kept]]
    size = np.bincount(sizes).argmax()
    rows = kept[(sizes == size) & (1 < size <= MOST_COUPLED)]
    return rows[np.lexsort((order[rows], numbers[rows]))].reshape(-1, size)


def _design(state: State, between: Between) -> Design:
    """A new row is taken to be as noisy as the one that it was moved from."""
    forward, weak = state.forward, weak_turns(state)
    assert isinstance(forward, AntennaForward)
    operator = forward.basis.operator(between.rows, forward.modeller.probe)
    columns = np.column_stack([state.unknowns, weak.turns, weak.rests])
    starts, old = range(0, len(between.rows), _ROWS_AT_ONCE), between.pairs[:, 0]
    readings = np.vstack([operator.matrix(slice(i, i + _ROWS_AT_ONCE)) @ columns for i in starts])
    fitted, turns, rests = np.split(
        readings.reshape(*old.shape, -1), [1, 1 + len(weak.weights)], axis=2
    )
    noise = weak.noise[np.cumsum(state.kept)[old] - 1]
    return Design(weak.weights, fitted[..., 0], turns, rests, noise)


def _place(
    geometry: ScanGeometry, facing: Facing, firsts: Scan, pairs: Integer
) -> tuple[bool, str, float, float]:
    """Whether most stops lie between two rolls, then the axis that they gather on, and its span."""
    before, after = (
        unit(geometry.scan.polarisations[pairs.ravel()]).reshape(-1, 2, 3).swapaxes(0, 1)
    )
    is_rolled = np.mean(np.vecdot(before, after) ** 2 < 0.5) > 0.5
    points = np.vstack([firsts.positions_m, facing.users_rows(geometry.scan).positions_m])
    axes = dict(zip("xyz", 1e3 * points.T, strict=True))
    if geometry.is_planar:
        del axes[min(axes, key=lambda name: np.ptp(axes[name]))]
    else:
        theta, phi = np.degrees(spherical_angles(points))
        axes = ({"θ": theta} if geometry.is_spherical else {"z": axes["z"]}) | {"φ": phi % 360}
    count = len(firsts)
    axis = min(axes, key=lambda name: np.ptp(axes[name][:count]) / (np.ptp(axes[name]) + 1e-300))
    return bool(is_rolled), axis, float(axes[axis][:count].min()), float(axes[axis][:count].max())
