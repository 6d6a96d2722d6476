"""The components of a far field that a picture can show."""

from typing import Literal

from nfpr.arrays import Complex
from nfpr.errors import InputError
from nfpr.farfield.cuts import Beam
from nfpr.farfield.field import FarField

Component = Literal["total", "co", "cross", "theta", "phi", "rhcp", "lhcp"]

COMPONENTS = {
    "total": "total",
    "co": "co-polar",
    "cross": "cross-polar",
    "theta": "Eθ",
    "phi": "Eφ",
    "rhcp": "RHCP",
    "lhcp": "LHCP",
}


def component_of(field: FarField, name: str, beam: Beam) -> Complex:
    """One of ``COMPONENTS``. Co and cross are those of the beam."""
    if name not in COMPONENTS:
        raise InputError(f"unknown component {name!r}: choose {', '.join(COMPONENTS)}")
    if name in ("co", "cross"):
        return beam.co_and_cross(field)[name == "cross"]
    if name in ("rhcp", "lhcp"):
        return field.circular()[name == "lhcp"]
    return {"total": field.magnitude, "theta": field.e_theta, "phi": field.e_phi}[name]
