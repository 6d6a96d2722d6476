"""The scan of an MVG (SATIMO) arch of dual-polarised probes."""

from dataclasses import replace

import numpy as np

from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, on_sphere
from nfpr.io.parsing.numbers import split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.trx import is_trx, read_trx

NAME = "MVG .trx"


def matches(file: TextFile) -> bool:
    """Whether the layers are those of the probes."""
    return is_trx(file, r"(?:Polar |\bE)[HV]\b")


def read(file: TextFile) -> NearField:
    """V is Eθ and H is Eφ. The axis called elevation is θ, which runs on through the pole."""
    trx = read_trx(file)
    if trx.keys.get("isspherical", "1").strip() != "1":
        raise InputError(f"{file.name}: IsSpherical is not 1, and only spherical scans are known")
    field = on_sphere(
        trx.axes.get("frequency", np.nan),
        trx.angle_deg("elevation"),
        trx.angle_deg("azimuth"),
        {
            "theta": trx.component("Polar V", "Polar V|EV"),
            "phi": trx.component("Polar H", "Polar H|EH"),
        },
        trx.lines,
    )
    if "archradius" not in trx.keys:
        return field
    radii_m = split_numbers(trx.keys["archradius"].replace(",", ".")) or []
    if len(radii_m) != 1 or not 0 < radii_m[0] < np.inf:
        raise InputError(f"{file.name}: ArchRadius={trx.keys['archradius']} is no length in metres")
    return replace(field, positions_m=radii_m[0] * field.positions_m, lacks_radius=False)
