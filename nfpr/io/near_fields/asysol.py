"""The spherical near field of an ASYSOL range."""

import numpy as np

from nfpr.directions import spherical_basis
from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField
from nfpr.io.parsing.asysol import is_export, is_far_field, read_export
from nfpr.io.parsing.text import TextFile

NAME = "ASYSOL"
matches = is_export


def read(file: TextFile) -> NearField:
    """The probe's readings, on a sphere whose radius the file does not state."""
    if is_far_field(file.name):
        raise InputError(
            f"{file.name}: FF in its name marks this as the range's far field, not as a scan. "
            "nfpr compare holds a result against it."
        )
    rows = read_export(file)
    radial, theta_hat, phi_hat = spherical_basis(*np.radians([rows.theta_deg, rows.phi_deg]))
    roll = np.radians(rows.roll_deg)[:, None]
    return NearField(
        rows.frequency_hz,
        radial,
        np.cos(roll) * theta_hat + np.sin(roll) * phi_hat,
        rows.values,
        rows.lines,
        lacks_radius=True,
        coordinates={key: getattr(rows, key) for key in ("theta_deg", "phi_deg", "roll_deg")},
    )
