"""How far a solution's field and figures may lie from the true ones, at about 95 % confidence.

The peak, the side lobes and the polarisation have the sum of a solution's ``effects``. A cut needs
a margin in every direction: noise spreads evenly, while a fault of the phases or the probe grows
with the field, and the larger of the two is assumed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Real
from nfpr.constants import wavenumber
from nfpr.directions import spherical_basis
from nfpr.farfield.beam import HALF_POWER, Beam, Plane
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Topic, Verdict
from nfpr.transformation.effects import COVERAGE, Effect, level_db
from nfpr.transformation.judging.tolerances import ASSUMED_KEYS
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels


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
        effect: The ± of the figures, from all causes.
    """

    even: float
    relative: float
    effect: Effect

    def at(self, total: ArrayLike) -> Real:
        """The error of any component, where the total field is ``total``."""
        return np.maximum(self.even, self.relative * np.asarray(total))

    def beyond_the_field(self, margin_db: float) -> float:
        """What is left of the ± of a peak's level, since a band holds the field's error already."""
        return math.sqrt(max(margin_db**2 - level_db(float(self.at(1))) ** 2, 0))

    def level_db(self, field_db: float, error: float) -> Interval:
        """A level against the peak, given the error of its field. The peak's own counts too."""
        level = 10 ** (field_db / 20)
        error = math.hypot(error, level * (10 ** (self.effect.gain_db / 20) - 1))
        return Interval(field_db, _db(max(level - error, 0)), _db(level + error))


def margins_of(solution: Reconstruction) -> Margins | None:
    """A solution's margins. None if its pattern has no error estimate."""
    if solution.error_level_db is None or solution.pattern_error_db is None:
        return None
    untied = solution.finding(Topic.UNTIED_POLARISATIONS)
    levels_db = untied and untied.facts.get("levels_db")
    even, relative = (
        COVERAGE * 10 ** (error_db / 20)
        for error_db in (solution.error_level_db, levels_db or solution.pattern_error_db)
    )
    margin_db, effects = solution.directivity_uncertainty_db or 0, solution.effects
    if effects:
        effect = Effect.total(effects.values())
    else:  # Results of the formats 1 and 2 hold only the two levels.
        at_peak, lobes = max(even, relative), max(even, relative * lobe_of(solution))
        effect = Effect(margin_db, level_db(at_peak), lobes, at_peak, math.asin(min(at_peak, 1)))
    assumed = Effect.total(effects[key] for key in ASSUMED_KEYS if key in effects)
    # An open phase between the polarisations moves the components, and not the total field.
    relative = math.hypot(relative, assumed.side_lobes, assumed.cross_polar * (not levels_db))
    return Margins(even, relative, effect)


def lobe_of(solution: Reconstruction) -> float:
    """The field of the highest side lobe or shoulder, as a share of the peak's. Zero: none."""
    levels_db = solution.figures.side_lobe_level_db, solution.figures.shoulder_level_db
    return max((10 ** (db / 20) for db in levels_db if db is not None), default=0.0)


def radius_of(surface: Sources) -> float:
    """The radius of the disc or the sphere that has a surface's area."""
    return math.sqrt(surface.area_m2 / math.pi) / (2 - surface.is_aperture)


def has_both_polarisations(solution: Reconstruction) -> bool:
    """Whether the cross-polar level and the axial ratio are measured, and not assumed."""
    if solution.finding(Topic.ONE_POLARISATION):
        return False
    return not solution.sources.is_aperture or solution.antenna.dipoles.per_site > 1


def has_open_polarisation(solution: Reconstruction) -> bool:
    """Whether both polarisations matter, and nothing ties the phase of one to the other's."""
    untied = solution.finding(Topic.UNTIED_POLARISATIONS)
    return untied is not None and untied.at_best != Verdict.RELIABLE


def gain_uncertainty_db(solution: Reconstruction) -> float | None:
    """This scan's part of the gain's uncertainty. The reference antenna adds its own."""
    return None if solution.gain_dbi is None else peak_uncertainty_db(solution)


def peak_uncertainty_db(solution: Reconstruction) -> float | None:
    """The uncertainty of the field at the peak."""
    margins = margins_of(solution)
    return None if margins is None else margins.effect.gain_db


def power_uncertainty_db(solution: Reconstruction) -> float | None:
    """The uncertainty of the radiated power. Results of the formats 1 to 3 hold only a bound."""
    if (margins := margins_of(solution)) is None:
        return None
    effect = margins.effect
    return effect.power_db or max(effect.directivity_db, effect.gain_db)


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
    error = margins.effect.side_lobes
    if (counted_db := solution.figures.side_lobe_level_db) is None:
        is_whole = solution.pattern.valid_region.fraction == 1
        return Interval(-math.inf, -math.inf, _db(error)) if is_whole else None
    counted, highest = (margins.level_db(db, error) for db in (counted_db, _db(lobe_of(solution))))
    return counted._replace(high=highest.high)


def cross_polar_db(solution: Reconstruction, margins: Margins) -> Interval | None:
    """The cross-polar level, which lies where the total field is near its peak."""
    cross_db = solution.figures.cross_polar_level_db
    return None if cross_db is None else margins.level_db(cross_db, margins.effect.cross_polar)


def front_to_back_db(solution: Reconstruction, margins: Margins) -> Interval | None:
    """The front-to-back ratio."""
    if (ratio_db := solution.figures.front_to_back_db) is None:
        return None
    back = margins.level_db(-ratio_db, float(margins.at(10 ** (-ratio_db / 20))))
    return Interval(ratio_db, -back.high, -back.low)


def axial_ratio_db(solution: Reconstruction, margins: Margins) -> Interval:
    """The axial ratio. Its error is one of the ellipticity angle."""
    ratio_db = solution.figures.axial_ratio_db
    angle, turn = math.atan(10 ** (-ratio_db / 20)), margins.effect.ellipticity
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
    _, lowest_db, highest_db = margins.level_db(_db(HALF_POWER), float(margins.at(HALF_POWER)))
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
    hessian = 4 * math.log(2) / math.radians(max(e_plane, h_plane)) ** 2
    radius_m = radius_of(solution.sources)
    slope = error * max(wavenumber(solution.frequency_hz) * radius_m, math.sqrt(2 * hessian))
    return math.degrees(min(slope / hessian, 2 * math.sqrt(error / hessian)))


def _first_below(angles: Real, levels_db: Real, valid: np.ndarray, edge_db: float) -> float:
    below = np.flatnonzero(levels_db < edge_db)
    if len(below) == 0 or not valid[: below[0]].all():
        return math.inf
    pair = [below[0], max(below[0] - 1, 0)]
    return float(np.interp(edge_db, levels_db[pair], angles[pair]))


def _db(amplitude: ArrayLike) -> float:
    return float(decibels(amplitude))
