"""What TICRA's cuts and grids share."""

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.io.parsing.numbers import Cursor
from nfpr.io.patterns.bases import from_circular
from nfpr.io.patterns.common import UNIT_GAIN_W
from nfpr.units import decibels

THETA_PHI, _CIRCULAR, _LUDWIG3 = 1, 2, 3
# A radial field below the first level is rounding, and one above the second is a near field.
_NIL_DB, _NEAR_DB = -80.0, -50.0


def check_components(cursor: Cursor, basis: float, width: float) -> None:
    """Refuse an ICOMP or an NCOMP that gives no complex field."""
    if basis not in (THETA_PHI, _CIRCULAR, _LUDWIG3) or width not in (2, 3):
        raise cursor.fail(
            f"ICOMP {basis:g} with NCOMP {width:g} is not a complex far field. "
            "Export θ/φ, circular or Ludwig-3 components."
        )


def components(rows: Real, basis: float) -> tuple[Complex, Real]:
    """Two linear components and the size of the third, in volts for a source of 4π W."""
    values = np.moveaxis(np.ascontiguousarray(rows).view(complex), -1, 0)
    values = values * isotropic_field_v(UNIT_GAIN_W)
    pair = from_circular(*values[:2]) if basis == _CIRCULAR else values[:2]
    return pair, np.abs(values[2:]).sum(axis=0)


def radial_notes(pair: Complex, radial: Real, place: str) -> tuple[str, ...]:
    """Refuse a pattern whose third component shows a near field, and remark on a weak one."""
    peak = np.nanmax(np.linalg.norm(pair, axis=0))
    level_db = float(decibels(np.nanmax(radial) / max(peak, 1e-100)))
    if level_db > _NEAR_DB:
        raise InputError(
            f"{place}: the third component reaches {level_db:.0f} dB of the peak, so this is a "
            "near field. Export the far field."
        )
    note = (
        f"The third component, at {level_db:.0f} dB of the peak, is left out. If the field is "
        "that at a finite distance, the file's own level is no directivity."
    )
    return (note,) * (level_db > _NIL_DB)
