"""A solution's cuts: on its own scales, with the error, and without what it does not give."""

import math
from dataclasses import replace

import numpy as np

from nfpr.farfield.cut import RELATIVE, Cut, Scale, Where, cut_of
from nfpr.transformation.judging.intervals import FIGURES, interval_of, withheld
from nfpr.transformation.judging.margins import has_open_polarisation, margins_of
from nfpr.transformation.reconstruction import Reconstruction


def scales_of(solution: Reconstruction) -> tuple[Scale, Scale | None]:
    """The directivity or else the peak, and then the gain or else the EIRP, if there is one."""
    margins = margins_of(solution)

    def scale(key: str, peak_db: float | None) -> Scale | None:
        if peak_db is None or withheld(key, solution):
            return None
        interval, (name, unit, *_) = interval_of(key, solution), FIGURES[key]
        spread_db = margins.beyond_the_field(interval.high - peak_db) if margins and interval else 0
        return Scale(name, unit.strip(), peak_db, spread_db)

    eirp_dbm = solution.levels.get("eirp_dbm", (None, None))[0]
    return (
        scale("directivity_dbi", solution.figures.directivity_dbi) or RELATIVE,
        scale("gain_dbi", solution.gain_dbi) or scale("eirp_dbm", eirp_dbm),
    )


def solution_cut(solution: Reconstruction, plane: str, where: Where) -> Cut:
    """The cut that ``Solution.cut`` describes."""
    cut, (scale, absolute) = cut_of(solution.pattern, plane, where), scales_of(solution)
    cut = replace(cut, _scale=scale, _absolute=absolute)
    if margins := margins_of(solution):
        cut = replace(
            cut, error_v=solution.peak_v * margins.at(cut.field.magnitude / solution.peak_v)
        )
    if has_open_polarisation(solution):
        cut = replace(cut, co=cut.field.magnitude + 0j, names=("total", cut.names[1]))
    if withheld("cross_polar_level_db", solution):
        cut = replace(cut, cross=np.full(len(cut.co), complex(math.nan)))
    return cut
