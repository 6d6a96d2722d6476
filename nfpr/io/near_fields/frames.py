"""Whether a simulator's components are in the frame of its points.

A radiated field's phase falls along the flow of power. The first belongs to the frame of the
points and the second to that of the components, so together they show how the two are turned.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError
from nfpr.units import wavelength_m

# Directions that agree to about 10° are the same, and one frame must beat another by this factor.
_AGREEMENT, _PLAINLY = 0.03, 5
_MOST_POINTS, _FEWEST_POINTS, _NEIGHBOURS = 2000, 25, 4


def into_frame_of_points(
    name: str, frequency_hz: float, positions_m: Real, fields: Complex
) -> tuple[Real, tuple[str, ...]]:
    """The direction of each component among the points, and a note if they are turned.

    ``fields`` has Ex, Ey and Ez at each point, and then H if the file has it.
    """
    as_read = np.eye(3)
    misfit = _misfit(frequency_hz, positions_m, fields)
    if misfit is None:
        return as_read, ()
    # The other time convention reverses the slope of the phase, and is no matter of frames.
    own = min(misfit(as_read), misfit(-as_read))
    if own < _AGREEMENT:
        return as_read, ()
    best, second, *_ = sorted(Rotation.create_group("O").as_matrix().round(), key=misfit)
    least = minimize(
        lambda turn: misfit(Rotation.from_rotvec(turn).as_matrix() @ best), [0] * 3
    ).fun
    if own < _PLAINLY * least or least > _AGREEMENT:
        return as_read, ()
    cause = "The points are in a relative coordinate system, and the components in the global one"
    if misfit(best) > 2 * least + 1e-3 or misfit(second) < _PLAINLY * misfit(best):
        raise InputError(
            f"{name}: its power does not flow the way that its phase falls. {cause}. "
            "Export the field with both in the global one."
        )
    names = ", ".join(f"{'−' * int(row.sum() < 0)}E{'xyz'[np.abs(row).argmax()]}" for row in best)
    note = (
        f"{cause}, as the flow of power shows. The components along the points' x, y and z are "
        f"taken as ({names}), and the pattern is in the frame of the points."
    )
    return best.T, (note,)


def _misfit(
    frequency_hz: float, positions_m: Real, fields: Complex
) -> Callable[[Real], float] | None:
    """For a turn of the components, the mean square angle between the two directions."""
    if fields.shape[1] < 6:
        return None
    with np.errstate(all="ignore"):
        flow = np.cross(fields[:, :3], fields[:, 3:].conj()).real
        power = np.linalg.norm(flow, axis=1)
    usable = np.isfinite(power) & (power > 0)
    if usable.sum() < _FEWEST_POINTS:
        return None
    points, flow, electric = positions_m[usable], flow[usable], fields[usable, :3]
    here = np.arange(0, len(points), 1 + len(points) // _MOST_POINTS)
    there = KDTree(points).query(points[here], range(2, 2 + _NEIGHBOURS))[1].ravel()
    here = np.repeat(here, _NEIGHBOURS)
    steps = 2 * np.pi / wavelength_m(frequency_hz) * (points[there] - points[here])
    along = flow[here] + flow[there]
    along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-300)
    products = np.sum(electric[here].conj() * electric[there], axis=1)
    weights = np.abs(products) * np.sum(steps**2, axis=1)
    scale = weights.sum()
    # A small patch, or a few strong points beside a source, show its reactive field instead.
    is_wide = np.ptp(points, axis=0).max() > wavelength_m(frequency_hz)
    if not (is_wide and scale**2 > _FEWEST_POINTS * np.sum(weights**2)):
        return None

    def misfit(turn: Real) -> float:
        left = products * np.exp(1j * np.sum(steps * (along @ turn.T), axis=1))
        return float(2 * np.sum(np.abs(left) - left.real) / scale)

    return misfit
