"""How far two patterns differ."""

from dataclasses import dataclass

import numpy as np

from nfpr.arrays import Complex, Mask, Real
from nfpr.errors import InputError
from nfpr.farfield.field import FarField
from nfpr.farfield.table import PatternTable
from nfpr.units import decibels


@dataclass(frozen=True)
class Difference:
    """A against B, where both are valid, after one complex factor has matched A to B.

    Attributes:
        error_db: The largest error of the field vector, against B's peak.
        rms_error_db: ‖A − B‖/‖B‖ over the solid angle.
        magnitude_error_db: The largest error of the magnitude, against B's peak. Unlike the
            others, it does not depend on the patterns' phase centres.
        level_difference_db: How much stronger A was.
        directions: How many directions were compared.
    """

    error_db: float
    rms_error_db: float
    magnitude_error_db: float
    level_difference_db: float
    directions: int


def compare_patterns(a: PatternTable, b: PatternTable) -> Difference:
    """Compare at the nodes of one table, so that a file's own samples are not interpolated."""
    nodes = min(a, b, key=lambda t: (t.is_resolved, t.exact is not None, t.values.size)).grid
    (first, first_known), (second, second_known) = _at(a, nodes), _at(b, nodes)
    known = first_known & second_known
    first, second = first[:, known], second[:, known]
    if not (first.any() and second.any()):
        raise InputError("the patterns share no direction in which both are valid")
    weights = np.sin(np.radians(nodes.theta_deg[known])) + 1e-9
    first, ratio = aligned(first, second, weights)
    errors, levels = np.linalg.norm(first - second, axis=0), np.linalg.norm(second, axis=0)
    return Difference(
        error_db=float(decibels(errors.max() / levels.max())),
        rms_error_db=float(decibels(np.sqrt((weights @ errors**2) / (weights @ levels**2)))),
        magnitude_error_db=float(
            decibels(np.abs(np.linalg.norm(first, axis=0) - levels).max() / levels.max())
        ),
        level_difference_db=float(decibels(ratio)),
        directions=int(known.sum()),
    )


def aligned(first: Complex, second: Complex, weights: Real) -> tuple[Complex, float]:
    """The first field with the size and phase of the second, and how much larger it was."""
    ratio = np.sqrt(np.sum(weights * np.abs(first) ** 2) / np.sum(weights * np.abs(second) ** 2))
    return first / ratio * np.exp(1j * np.angle(np.sum(weights * first.conj() * second))), ratio


def _at(table: PatternTable, nodes: FarField) -> tuple[Complex, Mask]:
    """The table's field at the nodes of a grid, and where it is known."""
    theta_deg, phi_deg = nodes.theta_deg[:, :1], nodes.phi_deg[0]
    valid = table.valid_region.contains(theta_deg, phi_deg)
    if table.is_resolved:
        field = table.pattern().at(theta_deg, phi_deg)
        return np.array([field.e_theta, field.e_phi]), valid
    rows, columns = np.abs(theta_deg - table.theta_deg), np.abs(phi_deg[:, None] - table.phi_deg)
    values = table.values[:, rows.argmin(axis=1)[:, None], columns.argmin(axis=1)]
    return values, valid & (rows.min(axis=1) < 1e-2)[:, None] & (columns.min(axis=1) < 1e-2)
