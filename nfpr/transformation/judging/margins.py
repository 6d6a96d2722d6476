"""How far a solution's field and figures may lie from the true ones, at about 95 % confidence.

The transformation estimates the size of the pattern's error, but not where that error lies. Noise
spreads evenly over all directions, while a fault of the phases or the probe grows with the field.
In each direction the larger of the two is assumed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Real
from nfpr.constants import wavenumber
from nfpr.directions import spherical_basis
from nfpr.farfield.cuts import HALF_POWER, Beam, Plane
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels

# A complex Gaussian error exceeds k times its RMS with the probability exp(−k²).
_COVERAGE = math.sqrt(-math.log(0.05))


class Interval(NamedTuple):
    """A figure, and the least and the most that it may be."""

    value: float
    low: float
    high: float


class Margins(NamedTuple):
    """The error of a field. Fields and errors are shares of the peak's field.

    Attributes:
        even: The error that any direction may have.
        relative: The error as a share of the total field in that direction.
        scale_db: What the directivity's uncertainty adds to a level in dBi.
        covers_cross: False if the cross-polar field is assumed, so that it has no margin.
    """

    even: float
    relative: float
    scale_db: float
    covers_cross: bool

    def at(self, total: ArrayLike) -> Real:
        """The error of any component, where the total field is ``total``."""
        return np.maximum(self.even, self.relative * np.asarray(total))

    def band_db(self, part: Real, total: Real) -> tuple[Real, Real]:
        """The least and the most directivity of a component, against the peak's."""
        error = self.at(total)
        low, high = decibels(np.maximum(part - error, 0)), decibels(part + error)
        return low - self.scale_db, high + self.scale_db

    def level_db(self, level_db: float, total: float) -> Interval:
        """A level against the peak, whose own error counts too."""
        level, peak_error = 10 ** (level_db / 20), float(self.at(1))
        error = math.hypot(self.at(total), level * peak_error)
        return Interval(level_db, float(decibels(max(level - error, 0))), _db(level + error))


def margins_of(solution: Reconstruction) -> Margins | None:
    """A solution's margins. None if its pattern has no error estimate."""
    if solution.error_level_db is None or solution.pattern_error_db is None:
        return None
    even, relative = (
        _COVERAGE * 10 ** (level_db / 20)
        for level_db in (solution.error_level_db, solution.pattern_error_db)
    )
    # The directivity's uncertainty holds the peak's error, which the band has already.
    rest_db = (solution.directivity_uncertainty_db or 0) ** 2 - _db(1 + max(even, relative)) ** 2
    return Margins(even, relative, math.sqrt(max(rest_db, 0)), has_both_polarisations(solution))


def has_both_polarisations(solution: Reconstruction) -> bool:
    """Whether the cross-polar level and the axial ratio are measured, and not assumed."""
    return not solution.sources.is_aperture or solution.antenna.dipoles.per_site > 1


def gain_uncertainty_db(solution: Reconstruction) -> float | None:
    """This scan's part of the gain's uncertainty. The reference antenna adds its own."""
    return None if solution.gain_dbi is None else peak_uncertainty_db(solution)


def peak_uncertainty_db(solution: Reconstruction) -> float | None:
    """The uncertainty of the field at the peak."""
    margins = margins_of(solution)
    return None if margins is None else _db(1 + margins.at(1))


def angle_between_deg(first_deg: ArrayLike, second_deg: ArrayLike) -> float:
    """The angle between two directions, each given as θ and φ."""
    first, second = (spherical_basis(*np.radians(d))[0] for d in (first_deg, second_deg))
    return math.degrees(math.atan2(np.linalg.norm(np.cross(first, second)), first @ second))


def pointing_error_deg(solution: Reconstruction, aim_deg: tuple[float, float]) -> float:
    """The angle between the peak and a direction."""
    figures = solution.figures
    return angle_between_deg((figures.peak_theta_deg, figures.peak_phi_deg), aim_deg)


def side_lobes_db(solution: Reconstruction, margins: Margins) -> Interval | None:
    """The side-lobe level. A shoulder that counts only in part may count in full."""
    figures = solution.figures
    if (level_db := figures.side_lobe_level_db) is None:
        is_whole = solution.pattern.valid_region.fraction == 1
        return Interval(-math.inf, -math.inf, _db(margins.even)) if is_whole else None
    highest_db = max(level_db, figures.shoulder_level_db or -math.inf)
    counted, highest = (margins.level_db(db, 10 ** (db / 20)) for db in (level_db, highest_db))
    return counted._replace(high=highest.high)


def cross_polar_db(solution: Reconstruction, margins: Margins) -> Interval | None:
    """The cross-polar level, which lies where the total field is near its peak."""
    level_db = solution.figures.cross_polar_level_db
    return None if level_db is None else margins.level_db(level_db, 1)


def front_to_back_db(solution: Reconstruction, margins: Margins) -> Interval | None:
    """The front-to-back ratio."""
    if (ratio_db := solution.figures.front_to_back_db) is None:
        return None
    back = margins.level_db(-ratio_db, 10 ** (-ratio_db / 20))
    return Interval(ratio_db, -back.high, -back.low)


def axial_ratio_db(solution: Reconstruction, margins: Margins) -> Interval:
    """The axial ratio. An error turns the ellipticity angle by at most its arc sine."""
    ratio_db = solution.figures.axial_ratio_db
    angle, turn = math.atan(10 ** (-ratio_db / 20)), math.asin(min(float(margins.at(1)), 1))
    roundest, flattest = min(angle + turn, math.pi / 4), max(angle - turn, 0)
    return Interval(ratio_db, -_db(math.tan(roundest)), -_db(math.tan(flattest)))


def beamwidth_deg(solution: Reconstruction, margins: Margins, plane: Plane) -> Interval | None:
    """A beamwidth, from where each edge of the cut's band first falls to half power."""
    figures, pattern = solution.figures, solution.pattern
    width = figures.beamwidth_e_plane_deg if plane == "E" else figures.beamwidth_h_plane_deg
    if width is None:
        return None
    peak = pattern.at(figures.peak_theta_deg, figures.peak_phi_deg)
    angles = np.linspace(0, min(2 * width, 360), 401)
    _, lowest_db, highest_db = margins.level_db(_db(HALF_POWER), HALF_POWER)
    widths = np.zeros(2)
    for sign in (-1, 1):
        directions = Beam.of(peak).directions_deg(plane, sign * angles)
        levels_db = decibels(pattern.at(*directions).magnitude / peak.magnitude)
        valid = pattern.valid_region.contains(*directions)
        widths += [_first_below(angles, levels_db, valid, db) for db in (highest_db, lowest_db)]
    return Interval(width, min(float(widths[0]), width), max(float(widths[1]), width))


def pointing_deg(solution: Reconstruction, margins: Margins) -> float | None:
    """How far the true peak may lie from the one found, on a beam with a Gaussian top.

    The error's slope moves the peak, and the antenna's size bounds that slope. Nor can the peak
    move beyond where the beam has fallen by twice the error.
    """
    e_plane, h_plane = (
        solution.figures.beamwidth_e_plane_deg,
        solution.figures.beamwidth_h_plane_deg,
    )
    if e_plane is None or h_plane is None:
        return None
    error = float(margins.at(1))
    curvature = 4 * math.log(2) / math.radians(max(e_plane, h_plane)) ** 2
    radius_m = math.sqrt(solution.sources.area_m2 / math.pi) / (2 - solution.sources.is_aperture)
    slope = error * max(wavenumber(solution.frequency_hz) * radius_m, math.sqrt(2 * curvature))
    return math.degrees(min(slope / curvature, 2 * math.sqrt(error / curvature)))


def _first_below(angles: Real, levels_db: Real, valid: np.ndarray, level_db: float) -> float:
    below = np.flatnonzero(levels_db < level_db)
    if len(below) == 0 or not valid[: below[0]].all():
        return math.inf
    pair = [below[0], max(below[0] - 1, 0)]
    return float(np.interp(level_db, levels_db[pair], angles[pair]))


def _db(amplitude: ArrayLike) -> float:
    return float(decibels(amplitude))
