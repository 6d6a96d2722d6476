"""An HFSS near-field report, exported as CSV: ``Theta [deg], Phi [deg], re(NearETheta) [V] …``."""

import math

import numpy as np

from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, of_components, on_sphere
from nfpr.io.parsing.hfss import read_report
from nfpr.io.parsing.text import TextFile

NAME = "HFSS report"
_COMPONENTS = "Theta|Phi|X|Y|Z"


def matches(file: TextFile) -> bool:
    """Whether a title names a component of the near field."""
    return file.find(rf".{{0,2000}}?\(NearE(?:{_COMPONENTS})\)", stop=file.head) is not None


def read(file: TextFile) -> NearField:
    """The components on a sphere, whose radius a report does not state, or at x, y and z."""
    report = read_report(file, "NearE", _COMPONENTS)
    frequencies_hz = report.variables.get("frequency", math.nan)
    if "x" not in report.variables:
        theta_deg, phi_deg = report.numbers("theta", "phi")
        return on_sphere(frequencies_hz, theta_deg, phi_deg, report.components, report.lines)
    if not report.components.keys() <= set("xyz"):
        raise InputError(f"{file.name}: at x, y and z, export NearEX, NearEY and NearEZ")
    axes = np.eye(3)[["xyz".index(name) for name in report.components]]
    values = np.column_stack([*report.components.values()])
    return of_components(frequencies_hz, report.numbers(*"xyz").T, axes, values, report.lines)
