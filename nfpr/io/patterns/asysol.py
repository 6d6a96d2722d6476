"""The far field that an ASYSOL range has computed."""

from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.asysol import is_export, is_far_field, read_export
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.bases import points_of
from nfpr.io.patterns.common import UNIT_GAIN_W, table_from


def matches(file: TextFile) -> bool:
    """Whether the layout is the range's, and the name that of a far field."""
    return is_far_field(file.name) and is_export(file)


def read(file: TextFile) -> list[PatternTable]:
    """One pattern. |F|² is the directivity if the name has ``FF_dir``."""
    rows = read_export(file)
    angles = np.array([rows.theta_deg, rows.phi_deg])
    along_theta, along_phi = rows.roll_deg == 0, rows.roll_deg == 90
    if not along_theta.any() or not np.array_equal(angles[:, along_theta], angles[:, along_phi]):
        raise InputError(f"{file.name}: each direction needs a row for Pol. 0 and one for Pol. 90")
    pair = np.array([rows.values[along_theta], rows.values[along_phi]])
    power_w = UNIT_GAIN_W if "ff_dir" in Path(file.name).name.lower() else None
    pair *= isotropic_field_v(power_w) if power_w else 1.0
    points = points_of(rows.theta_deg[along_theta], rows.phi_deg[along_theta], pair)
    return [table_from(file, rows.frequency_hz, points, power_w)]
