"""The far field that an MVG (SATIMO) range has computed."""

import numpy as np

from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.trx import is_trx, read_trx
from nfpr.io.patterns.common import UNIT_GAIN_W, table_from
from nfpr.io.patterns.folding import unfolded

_THETA, _PHI = r"E\(?Theta\b\)?", r"E\(?Phi\b\)?"


def matches(file: TextFile) -> bool:
    """Whether the layers are those of a far field."""
    return is_trx(file, f"(?:{_THETA}|{_PHI})")


def read(file: TextFile) -> list[PatternTable]:
    """|E|² is the gain, Eφ has the opposite of the usual sign, and a negative θ is folded."""
    trx = read_trx(file)
    theta_deg, phi_deg = trx.angle_deg("theta"), trx.angle_deg("phi")
    pair = np.array([trx.component("E(Theta)", _THETA), -trx.component("E(Phi)", _PHI)])
    pair *= isotropic_field_v(UNIT_GAIN_W)
    frequencies_hz, tables = trx.axes.get("frequency", np.full(len(phi_deg), np.nan)), []
    for frequency_hz in np.unique(frequencies_hz):
        own = np.isnan(frequencies_hz) | (frequencies_hz == frequency_hz)
        points = unfolded(theta_deg[own], phi_deg[own], pair[:, own])
        tables.append(table_from(file, float(frequency_hz), points, UNIT_GAIN_W, "gain"))
    return tables
