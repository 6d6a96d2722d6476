"""An HFSS far-field report, exported as CSV: ``Theta [deg], Phi [deg], re(rETheta) [V] …``."""

import math

import numpy as np

from nfpr.errors import InputError
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.hfss import read_report
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.bases import from_circular, points_of
from nfpr.io.patterns.common import table_from

_BASES = (("theta", "phi"), ("l3x", "l3y"), ("rhcp", "lhcp"))
_COMPONENTS = "|".join(name for basis in _BASES for name in basis)
_ANGLE = r"(?=.{0,2000}?\b(?:theta|phi) \[(?:deg|rad)\])"
_QUANTITY = rf".{{0,2000}}?\b(?:rE|(?:Realized)?Gain|Dir)(?:{_COMPONENTS}|Total)\b"


def matches(file: TextFile) -> bool:
    """Whether the titles name an angle and one of HFSS's quantities of the far field."""
    return file.find(_ANGLE + _QUANTITY, stop=file.head) is not None


def read(file: TextFile) -> list[PatternTable]:
    """One table for each frequency, in volts."""
    report = read_report(file, "rE", _COMPONENTS)
    names = next((basis for basis in _BASES if report.components.keys() >= set(basis)), None)
    if names is None:
        raise InputError(
            f"{file.name}: a pattern needs rETheta and rEPhi, rEL3X and rEL3Y, or rERHCP and rELHCP"
        )
    pair = np.array([report.components[name] for name in names])
    pair = from_circular(*pair) if names[0] == "rhcp" else pair
    theta, phi = report.numbers("theta", "phi")
    frequencies_hz = report.variables.get("frequency", np.full(len(theta), math.nan))
    sweep_hz, numbers = np.unique(frequencies_hz, return_inverse=True)
    tables = []
    for number, frequency_hz in enumerate(sweep_hz):
        rows = numbers == number
        points = points_of(theta[rows], phi[rows], pair[:, rows], is_ludwig3=names[0] == "l3x")
        tables.append(table_from(file, float(frequency_hz), points, level="relative"))
    return tables
