"""The radiation patterns in a NEC-2 listing."""

import re

import numpy as np

from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.nec import NEAR_FIELDS, NUMBER, PATTERNS, Section, holds, is_listing, sections
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.bases import points_of
from nfpr.io.patterns.common import power_for, table_from

_RANGE = re.compile(rf"EXP\(-JKR\)/R\s*[:=]\s*({NUMBER})\s*AT PHASE[:\s]*({NUMBER})")
_NEAR_NOTE = "The listing also holds a near field, which nfpr transform reads."


def matches(file: TextFile) -> bool:
    """Whether it is a listing, unless it has near fields alone."""
    return is_listing(file) and (holds(file, PATTERNS) or not holds(file, NEAR_FIELDS))


def read(file: TextFile) -> list[PatternTable]:
    """One table for each RP card and frequency."""
    notes = (_NEAR_NOTE,) * holds(file, NEAR_FIELDS)
    return [_table(file, section, notes) for section in sections(file, PATTERNS, 11)]


def _table(file: TextFile, section: Section, notes: tuple[str, ...]) -> PatternTable:
    theta, phi, _, _, total_db = section.rows.T[:5]
    pair = section.phasors(7).T
    if (stated := _RANGE.search(section.header)) and float(stated[1]):
        pair = pair / (float(stated[1]) * np.exp(1j * np.radians(float(stated[2]))))
    points = points_of(theta, phi, pair)
    # Without a source, the levels are those of a scattering cross-section.
    power_w = power_for(points, total_db) if section.feeds else None
    level = "directivity" if "DIRECTIVE" in section.header else "gain"
    return table_from(file, section.frequency_hz, points, power_w, level, notes=notes)
