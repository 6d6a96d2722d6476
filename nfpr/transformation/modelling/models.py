"""Choose the unknowns for a scan: a first guess, and a better one once a fit is known.

Spherical modes serve wherever the probe stays outside a sphere about the antenna, and a plane of
dipoles serves planar scans. Both reach beyond a given surface, which only shapes the first guess
of the prior. Dipoles on the surface itself serve the rest, and whoever asks for them.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree
from scipy.special import spherical_jn

from nfpr.arrays import Complex, Real
from nfpr.constants import wavenumber
from nfpr.directions import fibonacci_angles, spherical_angles, spherical_basis, unit
from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.bases import Basis, DipoleBasis, ModeBasis, RingBasis
from nfpr.radiation.rings import Rings, find_rings
from nfpr.radiation.shapes import CylinderSources, SphereSources
from nfpr.radiation.sources import RevolvedSources, Sources, highest_degree
from nfpr.radiation.waves import mode_numbers
from nfpr.transformation.modelling.aperture import aperture_basis, is_planar
from nfpr.transformation.modelling.extent import degree_powers, mode_extent, radiation_center_m
from nfpr.transformation.modelling.layout import place_dipoles, source_spacing_m

# The first guess of a mode's variance falls with this power of its degree. Each octave of sizes
# is then about as likely as the next, and a small antenna is not taken for a large one.
_FALL = 3.0
# The first guess of the variance beyond a given surface, against that within it.
_OUTSIDE = 1e-4
# Errors that differ from ring to ring need degrees a little beyond what the rings resolve.
_BEYOND_THE_RINGS = 1.15
# Where groups are whole cuts, only the low orders hold the phases. Modes up to this share of
# what the grid resolves leave something over in those too.
_SPARING_SHARE = 0.85
# Without a surface, the first fit has at most this degree: on rings, and on other rows.
_FIRST_DEGREE = {True: 260, False: 20}
# So many rows are solved by iterating, where modes cost little. They start with three rows a mode.
_MANY_ROWS, _AMPLE_SHARE = 5000, 0.58
_CHEAP_RING_DEGREE = 40
_GROWTH = 1.4
# Without rings, a range's own errors get modes only as long as each has two rows.
_TAIL_SHARE = 0.7
# A surface that is no sphere says more than its modes do. That counts with fewer rows per mode.
_SPARSE_ROWS_PER_MODE = 2.0


@dataclass(frozen=True, eq=False)
class Modeller:
    """The bases for a one-frequency scan.

    Attributes:
        given: The user's surface, if any.
        rings: The scan's regular azimuth grid, if it has one.
        on_surface: Put the unknowns on the given surface, whatever else would serve.
    """

    scan: Scan
    given: Sources | None
    probe: Probe | None
    rings: Rings | None
    on_surface: bool = False

    @classmethod
    def of(
        cls, scan: Scan, given: Sources | None, probe: Probe | None, on_surface: bool = False
    ) -> Self:
        """The modeller of a scan that is matched to its probe."""
        symmetric = probe is None or not any(element.response for element in probe.elements)
        return cls(scan, given, probe, find_rings(scan, symmetric), on_surface)

    def first(self) -> Basis:
        """The basis to begin with."""
        given = self.given
        if given is None:
            return (
                aperture_basis(self.scan, given, self.probe)
                if is_planar(self.scan)
                else self._modes(self._middle_m(), None)
            )
        source_spacing_m(self.scan, given)
        if self.on_surface or given.count is not None:
            return self._dipoles(given)
        if given.is_aperture:
            return aperture_basis(self.scan, given, self.probe)
        center_m = np.array(given.center_m)
        if self.rings is not None and self._holds_modes(on_axis := center_m * [0, 0, 1]):
            center_m = on_axis
        if given.kind != "huygens" or not self._holds_modes(center_m):
            return self._dipoles(given)
        basis = self._modes(center_m, given.reach_m(center_m))
        sparse = len(self.scan) < _SPARSE_ROWS_PER_MODE * len(basis)
        return self._dipoles(given) if sparse and not isinstance(given, SphereSources) else basis

    def revised(self, basis: Basis, x: Complex, residual: float, moved: bool) -> Basis | None:
        """A basis that suits the fit x better, if there is one.

        Args:
            residual: What x leaves unexplained, against the readings.
            moved: The centre has been moved before.
        """
        if not isinstance(basis, ModeBasis):
            return None
        if (degree := self._needed_degree(basis, x, residual)) > basis.degree:
            return self._modes(basis.center_m, None, degree)
        nearest_m, radius_m = self._nearest_m(basis.center_m), mode_extent(basis, x).radius_m
        if self.given is None and radius_m > 0.9 * nearest_m and (tall := self._tall_surface()):
            return self._dipoles(tall)
        if moved or (self.given is not None and self.rings is None):
            return None
        shift_m = (radiation_center_m(basis.modes(x)) - basis.center_m) * self._free_axes
        length_m = float(np.linalg.norm(shift_m))
        worthwhile = length_m > max(1 / self._k, 0.15 * radius_m)
        if not worthwhile or radius_m + 2 * length_m > nearest_m:
            return None
        return self._modes(basis.center_m + shift_m, None, basis.degree)

    def needs_more_degrees(self, basis: Basis, x: Complex, residual: float) -> bool:
        """Whether the ``revised`` basis would be one of more modes."""
        return (
            isinstance(basis, ModeBasis) and self._needed_degree(basis, x, residual) > basis.degree
        )

    @property
    def _frequency_hz(self) -> float:
        return float(self.scan.frequencies_hz[0])

    @property
    def _k(self) -> float:
        return wavenumber(self._frequency_hz)

    @property
    def _free_axes(self) -> Real:
        """The FFT needs modes about a point on the axis."""
        return np.array([0, 0, 1.0]) if self.rings else np.ones(3)

    @property
    def _has_whole_cuts(self) -> bool:
        assert self.rings is not None
        return 0 < self.scan.group_numbers.max() < 2 * self.rings.steps

    def _nearest_m(self, center_m: Real) -> float:
        return float(np.linalg.norm(self.scan.positions_m - center_m, axis=1).min())

    def _holds_modes(self, center_m: Real) -> bool:
        assert self.given is not None
        return self.given.reach_m(center_m) < self._nearest_m(center_m)

    def _middle_m(self) -> Real:
        """The origin, unless the scan surrounds another point and not the origin."""
        points = self.scan.positions_m
        system = np.column_stack([2 * points, np.ones(len(points))])
        fitted = np.linalg.lstsq(system, np.sum(points**2, axis=1))[0][:3] * self._free_axes
        center_m = (
            fitted if self._nearest_m(fitted) > 1.3 * self._nearest_m(np.zeros(3)) else 0 * fitted
        )
        if self._k * self._nearest_m(center_m) < 1:
            raise InputError(
                f"{self.scan.name}: the rows surround no place where an antenna could be. Check "
                "the units of the frequency and the positions, or say where it is with --sources."
            )
        return center_m

    def _resolved_degree(self, center_m: Real) -> float:
        """The degree at which the modes would use up the rows."""
        rows, directions = len(self.scan), unit(self.scan.positions_m - center_m)
        if self.rings is None:
            cells = spherical_basis(*fibonacci_angles(max(rows // 40, 1)))[0]
            covered = len(np.unique(KDTree(cells).query(directions)[1])) / len(cells)
            return math.sqrt(rows / 2 / covered)
        rings = len(self.rings.first)
        span = min(np.ptp(spherical_angles(directions)[0]) / np.pi * (1 + 2 / rings), 1) + 1e-9
        return min(_BEYOND_THE_RINGS * rings / 2 / span, math.sqrt(rows / 4 / span))

    def _degree_limits(self, center_m: Real) -> tuple[int, int]:
        """The highest degree that is prudent, and the highest that is possible."""
        resolved, reached = self._resolved_degree(center_m), self._k * self._nearest_m(center_m) + 2
        if self.given is not None:
            needed = highest_degree(self._k * self.given.reach_m(center_m))
            reached = max(reached, needed)
            # A sparse scan may see fewer modes than the antenna has. The error estimate needs all.
            resolved = resolved if self.rings else max(resolved, min(needed, 2 * resolved + 6))
        prudent = _SPARING_SHARE * resolved if self.rings and self._has_whole_cuts else resolved
        return max(round(min(prudent, reached)), 2), max(round(min(resolved, reached)), 2)

    def _modes(self, center_m: Real, radius_m: float | None, degree: int = 0) -> ModeBasis:
        if not degree:
            wanted = _FIRST_DEGREE[self.rings is not None]
            if len(self.scan) > _MANY_ROWS:
                wanted = max(wanted, round(_AMPLE_SHARE * self._resolved_degree(center_m)))
            if radius_m is not None:
                wanted = round(highest_degree(self._k * radius_m))
                wanted = max(wanted, _CHEAP_RING_DEGREE) if self.rings else wanted
            degree = min(wanted, self._degree_limits(center_m)[0])
        n = np.arange(1, degree + 1)
        variances = n**-_FALL
        if radius_m is not None:
            size = self._k * radius_m
            bessel, slope = spherical_jn(n, size), spherical_jn(n, size, True)
            radiated = (size * bessel) ** 2 + (bessel + size * slope) ** 2
            variances *= np.clip(radiated / radiated[0], _OUTSIDE * (size + 1) / (size + n), 1)
        # Close to the probe, a high degree gives a far stronger field than it radiates.
        nearest = self._k * self._nearest_m(center_m)
        variances /= _near_field_gains(degree, nearest)
        scales = np.sqrt(variances)[mode_numbers(degree)[1] - 1]
        return ModeBasis(self._frequency_hz, scales, degree, center_m)

    def _needed_degree(self, basis: ModeBasis, x: Complex, residual: float) -> int:
        """More degrees, if the highest hold power that matters beside the residual."""
        powers = degree_powers(basis, x)
        count = max(basis.degree // 12, 2)
        top, below = powers[-2:].mean(), powers[-2 - count :][:2].mean()
        prudent, possible = self._degree_limits(basis.center_m)
        if top < 0.1 * residual**2 and residual < 0.3:
            return basis.degree
        # The slow tail of a real range is better left to the noise. An antenna's edge is steep.
        is_antenna = top * basis.degree > 0.05 or top < below * 0.6**count
        if self.rings is None:
            prudent = min(prudent, round(_TAIL_SHARE * self._resolved_degree(basis.center_m)))
        return min(math.ceil(_GROWTH * basis.degree), possible if is_antenna else prudent)

    def _tall_surface(self) -> CylinderSources | None:
        """A cylinder within a cylindrical scan, for an antenna that no sphere there holds."""
        x, y, z = self.scan.positions_m.T
        radii_m = np.hypot(x, y)
        if radii_m.min() < 0.7 * radii_m.max() or np.ptp(z) < 2 * radii_m.min():
            return None
        middle = (0.0, 0.0, float(z.max() + z.min()) / 2)
        return CylinderSources(0.5 * radii_m.min(), 0.8 * np.ptp(z), center_m=middle)

    def _dipoles(self, surface: Sources) -> DipoleBasis:
        spacing_m = source_spacing_m(self.scan, surface)
        dipoles = place_dipoles(self.scan, surface, spacing_m)
        plain = DipoleBasis(self._frequency_hz, np.ones(len(dipoles)), dipoles, surface)
        if (
            self.rings is None
            or not isinstance(surface, RevolvedSources)
            or any(surface.center_m[:2])
        ):
            return plain
        steps = self.rings.steps
        dipoles = surface.sector(spacing_m, steps).revolved(steps)
        return RingBasis(self._frequency_hz, np.ones(len(dipoles)), dipoles, surface, steps, plain)


def _near_field_gains(degree: int, phase: float) -> Real:
    """|kr·hₙ(kr)|² at kr = ``phase``, for n from 1: a mode's power density over its far one."""
    before = wave = 1 + 0j
    gains = np.empty(degree)
    for n in range(1, degree + 1):
        before, wave = wave, before - 1j * (2 * n - 1) / phase * wave
        gains[n - 1] = abs(wave) ** 2
    return gains
