"""A mask on the pattern, and how far a solution keeps within it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from nfpr.arrays import Mask, Real
from nfpr.directions import frame_about, spherical_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.farfield.beam import PLANES, Beam, Component, component_of, cut_directions_deg
from nfpr.transformation.judging.margins import Interval, Margins
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels

Level = Literal["relative", "gain", "directivity", "eirp"]
LEVEL_KEYS = {"gain": "gain_dbi", "directivity": "directivity_dbi", "eirp": "eirp_dbm"}
# A lobe is 180°/degree wide, and so many samples of it find its top to 0.02 dB.
_PER_LOBE = 24


@dataclass(frozen=True, kw_only=True)
class PatternMask:
    """The most or the least that a pattern may be, along a cut or within a cone.

    Without ``plane``, ``phi_deg`` and ``theta_deg``, the mask holds all round the boresight of its
    ``Limit``, and its angles count from there.

    Attributes:
        angles_deg: Its corners, rising. An angle may come twice, for a step. If none is negative,
            the mask of a plane or of a cut at ``phi_deg`` holds on both sides.
        most_db: The upper limit at each corner. Between the corners it is linear in dB.
        least_db: The lower limit at each corner.
        plane: ``E`` or ``H``: the cut through the peak. The angles count from the peak.
        phi_deg: The cut at this φ. The angles are θ.
        theta_deg: The conical cut at this θ. The angles are φ.
        component: ``total``, ``co``, ``cross``, ``theta``, ``phi``, ``rhcp`` or ``lhcp``.
        level: ``relative`` to the peak, or ``gain``, ``directivity`` or ``eirp``.

    Example:
        >>> mask = nfpr.PatternMask(plane="E", angles_deg=(30, 90), most_db=(-18, -30))
        >>> limit = nfpr.Limit("mask_margin_db", least=0, mask=mask)
    """

    angles_deg: tuple[float, ...]
    most_db: tuple[float, ...] | None = None
    least_db: tuple[float, ...] | None = None
    plane: str | None = None
    phi_deg: float | None = None
    theta_deg: float | None = None
    component: Component = "total"
    level: Level = "relative"

    def __post_init__(self) -> None:
        angles, bounds = (
            self.angles_deg,
            [b for b in (self.most_db, self.least_db) if b is not None],
        )
        if not bounds or any(len(levels) != len(angles) for levels in bounds):
            raise InputError("a mask needs a most or a least level for each of its angles")
        if not np.isfinite([angles, *bounds]).all():
            raise InputError("a mask needs finite numbers")
        if sum(way is not None for way in (self.plane, self.phi_deg, self.theta_deg)) > 1:
            raise InputError("a mask lies in a plane, at phi_deg or at theta_deg: give one")
        least, most = -180 * (not self.is_cone), 180 if self.theta_deg is None else 360
        if len(angles) < 2 or min(np.diff([least, *angles, most])) < 0 or angles[0] == angles[-1]:
            raise InputError(f"a mask needs two or more rising angles from {least}° to {most}°")
        for name, choices in {
            "plane": (None, *PLANES),
            "component": get_args(Component),
            "level": get_args(Level),
        }.items():
            if (value := getattr(self, name)) not in choices:
                listed = ", ".join(filter(None, choices))
                raise InputError(f"a mask has no {name} {value!r}: choose {listed}")
        if self.level == "relative" and min(self.most_db or [0]) > 0:
            raise InputError("a relative mask counts from the peak, so its levels are negative")

    @property
    def is_cone(self) -> bool:
        """Whether it holds all round the boresight."""
        return (self.plane, self.phi_deg, self.theta_deg) == (None, None, None)


class Trace(NamedTuple):
    """A solution along a mask. Levels have the shape (angles, directions at each).

    Attributes:
        angles_deg: Without the sign, if the mask holds on both sides.
        lows_db, highs_db: The ends of each level's uncertainty.
    """

    angles_deg: Real
    levels_db: Real
    lows_db: Real
    highs_db: Real
    valid: Mask


def trace_of(
    mask: PatternMask,
    solution: Reconstruction,
    margins: Margins,
    peak: Interval,
    boresight_deg: tuple[float, float],
) -> Trace:
    """The levels under a mask. ``peak`` is the level of the total field's peak on its scale."""
    pattern, figures, corners = solution.pattern, solution.figures, mask.angles_deg
    beam = Beam.of(pattern.at(figures.peak_theta_deg, figures.peak_phi_deg))
    per_degree = _PER_LOBE * pattern.degree / 180 / (1 + 3 * mask.is_cone)
    even = np.linspace(corners[0], corners[-1], 2 + round(per_degree * np.ptp(corners)))
    angles = np.union1d(even, np.clip(np.add.outer(corners, [-1e-6, 1e-6]), *even[[0, -1]]))
    if mask.is_cone:
        axis = spherical_basis(*np.radians(boresight_deg))[0]
        around = np.linspace(0, 2 * np.pi, round(360 * per_degree), endpoint=False)
        directions = spherical_basis(np.radians(angles)[:, None], around)[0] @ frame_about(axis)
        theta_deg, phi_deg = np.degrees(spherical_angles(directions))
        if not boresight_deg[0]:  # A grid is far faster.
            theta_deg, phi_deg = angles[:, None], np.degrees(around)
    else:
        sides = [1, -1] if corners[0] >= 0 and mask.theta_deg is None else [1]
        theta_deg, phi_deg = cut_directions_deg(
            beam, np.outer(angles, sides), mask.plane or "E", mask.phi_deg, mask.theta_deg
        )
    field = pattern.at(theta_deg, phi_deg)
    part, total = (
        np.abs(v) / solution.peak_v
        for v in (component_of(field, mask.component, beam), field.magnitude)
    )
    levels = peak.value + decibels(part)
    below, above = (
        np.hypot(decibels(np.maximum(part + sign * margins.at(total), 0)) - decibels(part), end)
        for sign, end in ((-1, peak.value - peak.low), (1, peak.high - peak.value))
    )
    valid = pattern.valid_region.contains(theta_deg, phi_deg)
    return Trace(angles, levels, levels - below, levels + above, valid)


def margin_of(mask: PatternMask, trace: Trace) -> tuple[Interval, float]:
    """The least distance from the mask within the valid region, and the angle where that is."""
    spare = []
    for sign, bound in ((1, mask.most_db), (-1, mask.least_db)):
        if bound is not None:
            edge = np.interp(trace.angles_deg, mask.angles_deg, bound)[:, None]
            levels = [trace.levels_db, *[trace.highs_db, trace.lows_db][::sign]]
            spare.append(np.where(trace.valid, sign * (edge - np.array(levels)), np.inf))
    by_angle = np.min(spare, axis=(0, 3))
    return Interval(*by_angle.min(axis=1).tolist()), float(trace.angles_deg[by_angle[0].argmin()])
