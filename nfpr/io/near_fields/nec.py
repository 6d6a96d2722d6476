"""The near electric fields in a NEC-2 listing."""

from dataclasses import replace

import numpy as np

from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, of_components
from nfpr.io.parsing.nec import NEAR_FIELDS, is_listing, sections
from nfpr.io.parsing.text import TextFile

NAME = "NEC-2"
matches = is_listing
_GROUND_NOTE = "The model stands over a ground, whose reflection is part of the field."


def read(file: TextFile) -> NearField:
    """Ex, Ey and Ez of every NE card and frequency."""
    found = sections(file, NEAR_FIELDS, 9)
    feeds: dict[float, tuple[str, ...]] = {}
    for section in found:
        if feeds.setdefault(section.frequency_hz, section.feeds) != section.feeds:
            raise InputError(
                f"{file.name}, line {section.lines[0]}: this field has other sources or loads than "
                "an earlier one at its frequency. Run each excitation on its own."
            )
    field = of_components(
        np.concatenate([np.full(len(section.rows), section.frequency_hz) for section in found]),
        np.vstack([section.rows[:, :3] for section in found]),
        np.eye(3),
        np.vstack([section.phasors(3) for section in found]),
        np.concatenate([section.lines for section in found]),
    )
    return replace(field, notes=(_GROUND_NOTE,) * any(section.over_ground for section in found))
