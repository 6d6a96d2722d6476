"""The turn and the shift between two patterns of one antenna, by least squares.

If antenna A is B turned by R and then shifted by s, A(u) = R·B(Rᵀu)·exp(jk u·s), up to a factor.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from nfpr.arrays import Complex, Real
from nfpr.constants import wavenumber
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.table import PatternTable

_DIRECTIONS, _ROLLS = 500, 8
# A symmetric antenna fits in several ways. The smallest turn within this factor of the best wins.
_AS_GOOD = 1.25
# A weak pull to no turn and no shift settles what the patterns leave open.
_PULL = 1e-4


class Pose(NamedTuple):
    """How antenna A stands against B: turned about the origin, and then shifted."""

    turn: Rotation
    shift_m: Real


def find_pose(a: PatternTable, b: PatternTable) -> Pose:
    """The pose that makes B most like A, where both are valid."""
    frequency_hz = a.frequency_hz if a.frequency_hz > 0 else b.frequency_hz
    if not frequency_hz > 0:
        raise InputError("a shift needs the frequency, which neither file states: give --frequency")
    if not a.is_resolved:
        raise InputError(
            "to be turned, the first pattern must cover the sphere and resolve its field. "
            "Exchange the two."
        )
    pattern, nodes = a.pattern(), _Nodes.of(b)
    peak = spherical_basis(
        *np.radians([pattern.figures.peak_theta_deg, pattern.figures.peak_phi_deg])
    )[0]
    towards = Rotation.align_vectors(peak, nodes.peak)[0]
    rolls = Rotation.from_rotvec(np.outer(2 * np.pi * np.arange(_ROLLS) / _ROLLS, peak))
    starts = [Rotation.identity(), *(rolls * towards)]
    if not (fits := [fit for start in starts if (fit := _fit(pattern, nodes, start))]):
        raise InputError("the patterns share no direction in which both are valid")
    least = min(cost for cost, *_ in fits)
    good = (fit for fit in fits if fit[0] <= _AS_GOOD * least + 100 * _PULL**2)
    _, turn, shift = min(good, key=lambda fit: fit[1].magnitude())
    return Pose(turn, turn.apply(shift) / wavenumber(frequency_hz))


def without_pose(a: PatternTable, pose: Pose, frequency_hz: float) -> PatternTable:
    """Pattern A, as if its antenna stood where B's does."""
    pattern, back = replace(a.pattern(), frequency_hz=frequency_hz), pose.turn.inv()
    moved = pattern.translated(pose.shift_m).rotated(back)
    return replace(
        PatternTable.of(moved),
        reference_power_w=a.reference_power_w,
        level=a.level,
        withheld=a.withheld,
    )


class _Nodes(NamedTuple):
    """Nodes of B's grid, drawn by their power, each with its neighbours in θ and in φ.

    Attributes:
        directions, fields: Shape (3, nodes, 3): of the node, and of each neighbour.
    """

    directions: Real
    fields: Complex
    peak: Real

    @classmethod
    def of(cls, table: PatternTable) -> "_Nodes":
        grid = table.grid
        levels = grid.magnitude * table.valid_region.contains(grid.theta_deg, grid.phi_deg)
        odds = (levels * np.sin(np.radians(grid.theta_deg)))[:-1, :-1]
        if not odds.any():
            raise InputError(
                "the second pattern needs a valid grid over θ and φ to find a rotation"
            )
        drawn = np.random.default_rng(0).choice(odds.size, _DIRECTIONS, p=odds.ravel() / odds.sum())
        rows, columns = np.unravel_index(drawn, odds.shape)
        index = np.array([rows, rows + 1, rows]), np.array([columns, columns, columns + 1])
        radial = spherical_basis(*np.radians([grid.theta_deg, grid.phi_deg]))[0]
        return cls(radial[index], grid.vectors[index], radial.reshape(-1, 3)[levels.argmax()])


def _fit(pattern: Pattern, nodes: _Nodes, start: Rotation) -> tuple[float, Rotation, Real] | None:
    """The misfit, the turn, and k times the shift in B's frame, from one start."""
    angles = spherical_angles(start.apply(nodes.directions[0]))
    if (valid := pattern.valid_region.contains(*np.degrees(angles))).sum() < 10:
        return None
    directions, fields = nodes.directions[:, valid], nodes.fields[:, valid]
    # The nodes were drawn in proportion to |B|, which the weights undo.
    weights = np.linalg.norm(fields[0], axis=1, keepdims=True) ** -0.5
    target = weights * fields[0] / np.linalg.norm(weights * fields[0])

    def misfit(x: Real) -> Real:
        """With a turn alone, each direction may have any phase."""
        found = weights * _turned_back(pattern, Rotation.from_rotvec(x[:3]) * start, directions[0])
        if len(x) > 3:
            found *= np.exp(-1j * directions[0] @ x[3:])[:, None]
        products = np.sum(found.conj() * target, axis=None if len(x) > 3 else 1, keepdims=True)
        found *= np.exp(1j * np.angle(products)) / (np.linalg.norm(found) or 1)
        return np.r_[(found - target).ravel().view(float), _PULL * x[:3]]

    turn = least_squares(misfit, np.zeros(3), max_nfev=15).x
    # The slope of the phase between neighbours gives the shift without any unwrapping.
    found = _turned_back(pattern, Rotation.from_rotvec(turn) * start, directions.reshape(-1, 3))
    products = np.sum(found.reshape(fields.shape) * fields.conj(), axis=-1)
    steps = (products[1:] * products[0].conj()).ravel()
    spans, trust = (directions[1:] - directions[0]).reshape(-1, 3), np.abs(steps) ** 0.25
    shift = np.linalg.lstsq(spans * trust[:, None], np.angle(steps) * trust)[0]
    best = least_squares(misfit, np.r_[turn, shift], max_nfev=20)
    return 2 * best.cost, Rotation.from_rotvec(best.x[:3]) * start, best.x[3:]


def _turned_back(pattern: Pattern, turn: Rotation, directions: Real) -> Complex:
    """Rᵀ·A(R·u), as Cartesian vectors."""
    field = pattern.at(*np.degrees(spherical_angles(turn.apply(directions))))
    return field.vectors @ turn.as_matrix()
