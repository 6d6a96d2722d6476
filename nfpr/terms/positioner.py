"""The alignment errors of a positioner."""

from dataclasses import replace

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.scan import Scan
from nfpr.terms.base import (
    DEGREES_PER_RADIAN,
    Displacement,
    ErrorTerm,
    Factor,
    Point,
    Size,
    root_mean_square,
    rotated,
)


class _OfTheHull(Displacement):
    widths, is_mechanical = np.full(1, 0.1), True

    def __init__(self, geometry: ScanGeometry) -> None:
        self._geometry, self.unit = geometry, geometry.wavelength_m


class Distance(_OfTheHull):
    """The radius of a sphere or a cylinder differs from the stated one."""

    key, name = "distance_m", "a wrong measurement radius"
    words = "the radius, or the probe's distance, by {value:+.1f} ± {margin:.1f} mm"
    cure = "Check hull.radius, and the probe's element spacing, whose error has the same effect."
    widths, model_error = np.ones(1), 0.02

    def directions(self) -> Real:
        return self._geometry.outward[..., None]


class AxisGap(_OfTheHull):
    """The θ axis of a sphere misses its φ axis."""

    key, name = "axis_gap_m", "θ and φ axes that do not intersect"
    words = "a θ axis that misses the φ axis by {value:+.2f} ± {margin:.2f} mm"
    cure = "Align the positioner so that its θ and φ axes intersect."
    hides_a_dead_roll = True

    def directions(self) -> Real:
        return np.cross(self._geometry.theta_axes, [0, 0, 1])[..., None]


class AimInTheta(_OfTheHull):
    """The probe's axis passes the centre of a sphere, along θ."""

    key, name = "aim_theta_m", "a probe that aims past the centre"
    words = "a probe that aims {value:+.2f} ± {margin:.2f} mm past the centre, along θ"
    cure = "Aim the probe's roll axis at the point where the positioner's axes meet."

    def directions(self) -> Real:
        return np.cross(self._geometry.theta_axes, self._geometry.outward)[..., None]


class AimInPhi(AimInTheta):
    """The same, along φ. For one element, that is a θ axis out of square with the probe's."""

    key = "aim_phi_m"
    words = "a gap of {value:+.2f} ± {margin:.2f} mm between the probe's axis and the φ axis"

    def directions(self) -> Real:
        return self._geometry.theta_axes[..., None]


class ThetaZero(ErrorTerm):
    """θ is not zero where the probe lies on the φ axis."""

    key, name = "theta_zero_deg", "a wrong zero of θ"
    words = "the zero of θ, by {value:+.2f} ± {margin:.2f}°"
    cure = "Set θ to zero where the probe lies on the φ axis."
    widths, unit, is_mechanical = np.full(1, 0.02), DEGREES_PER_RADIAN, True

    def __init__(self, geometry: ScanGeometry) -> None:
        self._geometry = geometry

    def jacobian(self, at: Point) -> Complex:
        geometry = self._geometry
        moves = np.cross(geometry.theta_axes, geometry.scan.positions_m) / geometry.wavelength_m
        return np.sum(at.field.gradient * moves, axis=1, keepdims=True)

    def moved(self, values: Real, rows: Scan) -> Scan:
        def turned(vectors: Real) -> Real:
            return rotated(vectors, self._geometry.theta_axes, values[0])

        return replace(
            rows,
            positions_m=turned(rows.positions_m),
            polarisations=turned(rows.polarisations),
            pointings=None if rows.pointings is None else turned(rows.pointings),
        )


class Backlash(_OfTheHull):
    """The probe lags behind its stated place, along lines that run back and forth."""

    key, name = "backlash_m", "backlash"
    words = "a backlash or lag of {value:+.2f} ± {margin:.2f} mm along the scan lines"
    cure = "Scan every line in the same direction."

    def __init__(self, geometry: ScanGeometry, headings: Real) -> None:
        super().__init__(geometry)
        self._headings = headings

    def directions(self) -> Real:
        return -self._headings[..., None]


class UnevenPlane(Factor):
    """Each line of a plane has a height of its own. Near the axis, that is a phase."""

    key, name = "unevenness_m", "a scan plane that is not flat"
    words = "an uneven scan plane, whose lines along {label} scatter by {value:.2g} mm in height"
    cure = "Level the scanner's rail, or measure its heights and give them as z."
    is_flexible = True  # However few its lines.

    def __init__(self, geometry: ScanGeometry, lines: Integer, axis: str) -> None:
        self._lines, self.label, self.unit = lines, axis, geometry.wavelength_m
        self.widths = np.full(lines.max() + 1, 0.04)

    @property
    def shapes(self) -> Complex:
        return -2j * np.pi * np.eye(len(self))[self._lines]

    def size(self, values: Real, root: Real) -> Size:
        return root_mean_square(self, values, root)


class SurfaceDistance(_OfTheHull):
    """The distance of each further surface from the nearest differs from the stated one."""

    key, name = "surface_distance_m", "a wrong distance between the surfaces"
    words = "the distance of the second surface, by {value:+.1f} ± {margin:.1f} mm"
    cure = "Measure the distance between the surfaces."

    def __init__(self, geometry: ScanGeometry) -> None:
        super().__init__(geometry)
        self.widths = np.full(geometry.surfaces.max(), 0.3)

    def directions(self) -> Real:
        further = np.eye(len(self) + 1)[self._geometry.surfaces, 1:]
        return self._geometry.outward[..., None] * further[:, None]

    def is_plausible(self, values: Real) -> bool:
        """No real error halves a gap. Exchanged planes would fit an antenna on the other side."""
        geometry = self._geometry
        levels_m = np.bincount(geometry.surfaces, geometry.levels_m) / np.bincount(
            geometry.surfaces
        )
        gaps = np.diff(levels_m) / geometry.wavelength_m
        return super().is_plausible(values) and bool((np.abs(values) < gaps / 2).all())


class SurfaceShift(_OfTheHull):
    """Each further plane lies to the side of where it is stated."""

    key, name = "surface_shift_m", "a sideways shift between the planes"
    words = "a sideways shift of the second plane, by {value:.2f} ± {margin:.2f} mm"
    cure = "Align the scanner's distance axis at right angles to the scan planes."

    def __init__(self, geometry: ScanGeometry) -> None:
        super().__init__(geometry)
        self.widths = np.full(2 * geometry.surfaces.max(), 0.1)

    def directions(self) -> Real:
        further = np.eye(len(self) // 2 + 1)[self._geometry.surfaces, 1:]
        return np.einsum("rs,ia->risa", further, np.eye(3)[:, :2]).reshape(len(further), 3, -1)

    def size(self, values: Real, root: Real) -> Size:
        return root_mean_square(self, values[:2] * 2**0.5, root[:2])
