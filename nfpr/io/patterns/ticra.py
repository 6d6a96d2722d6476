"""What TICRA's cuts and grids share."""

import math

import numpy as np

from nfpr.arrays import Real
from nfpr.farfield.field import FarField
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.io.parsing.numbers import Cursor
from nfpr.io.patterns.bases import from_circular, points_of

THETA_PHI, _CIRCULAR, _LUDWIG3 = 1, 2, 3


def check_components(cursor: Cursor, basis: float, width: float) -> None:
    """Refuse an ICOMP or an NCOMP that gives no complex field."""
    if basis not in (THETA_PHI, _CIRCULAR, _LUDWIG3) or width not in (2, 3):
        raise cursor.fail(
            f"ICOMP {basis:g} with NCOMP {width:g} is not a complex far field. "
            "Export θ/φ, circular or Ludwig-3 components."
        )


def far_field(cursor: Cursor, theta_deg: Real, phi_deg: Real, rows: Real, basis: float) -> FarField:
    """Rows of real and imaginary parts, in volts for a source of 4π W."""
    values = np.ascontiguousarray(rows).view(complex).T * isotropic_field_v(4 * math.pi)
    if np.abs(values[2:]).max(initial=0) > 1e-4 * np.abs(values).max():
        raise cursor.fail("the third component is not zero, so this is a near field")
    pair = from_circular(*values[:2]) if basis == _CIRCULAR else values[:2]
    return points_of(theta_deg, phi_deg, pair, is_ludwig3=basis != THETA_PHI)
