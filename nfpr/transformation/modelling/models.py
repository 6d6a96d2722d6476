"""Choose the unknowns for a scan: a first guess, and a better one once a fit is known.

Spherical modes serve wherever the probe stays outside a sphere about the antenna, and a plane of
dipoles serves planar scans. Both reach beyond a given surface, which only shapes the first guess
of the prior. Dipoles on the surface itself serve the rest, and whoever asks for them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree
from scipy.special import spherical_jn

from nfpr.arrays import Complex, Real
from nfpr.constants import wavenumber
from nfpr.directions import fibonacci_angles, spherical_angles, spherical_basis, unit
from nfpr.errors import InputError
from nfpr.measurement.planes import lies_across_z
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.aperture import ApertureBasis, LatticeBasis
from nfpr.radiation.bases import Basis, DipoleBasis, ModeBasis, RingBasis
from nfpr.radiation.dipoles import SourceKind
from nfpr.radiation.rings import Rings, find_rings
from nfpr.radiation.shapes import BoxSources, CylinderSources, SphereSources
from nfpr.radiation.sources import RevolvedSources, Sources, highest_degree
from nfpr.radiation.waves import mode_numbers
from nfpr.retrieval.quality import GARBLED_RESIDUAL, POOR_RESIDUAL
from nfpr.transformation.modelling.aperture import aperture_basis
from nfpr.transformation.modelling.extent import degree_powers, mode_extent, radiation_center_m
from nfpr.transformation.modelling.focus import Focus, focus_of_readings, focus_of_sources
from nfpr.transformation.modelling.layout import (
    in_the_measured_polarisations,
    require_determinable,
    source_spacing_m,
)
from nfpr.transformation.modelling.operators import is_factored
from nfpr.transformation.modelling.support import ApertureRectangle, MinimumSphere, SourceSupport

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
# So many dipoles factorise quickly. Such an aperture is not cropped, and holds the faint sources
# around a real antenna, which would otherwise be taken for errors of the range.
_FEW_DIPOLES = 1000
# A box of sources keeps this many radians of phase from the box that was scanned.
_CLEARANCE = np.pi / 2
# Without rings, a range's own errors get modes only as long as each has two rows.
_TAIL_SHARE = 0.7
# A surface that is no sphere constrains the antenna more than its minimum sphere does. That matters
# below this many rows for each mode.
_SPARSE_ROWS_PER_MODE = 2.0


@dataclass(frozen=True, eq=False)
class Modeller:
    """The bases for a one-frequency scan.

    Attributes:
        given: The user's surface, if any.
        rings: The scan's regular azimuth grid, if it has one.
        on_surface: Put the unknowns on the given surface, whatever else would serve.
        has_moved: The modes have been moved to where a fit showed the antenna.
        focus: That of a planar scan, if its aperture has been put there.
        support: Where the readings, or other scans, show the antenna. The first basis keeps to it.
    """

    scan: Scan
    given: Sources | None
    probe: Probe | None
    rings: Rings | None
    on_surface: bool = False
    has_moved: bool = False
    focus: Focus | None = None
    support: SourceSupport | Sources | None = None

    @classmethod
    def of(
        cls, scan: Scan, given: Sources | None, probe: Probe | None, on_surface: bool = False
    ) -> Self:
        """The modeller of a scan that is matched to its probe."""
        return cls(scan, given, probe, rings_of(scan, probe), on_surface)

    def focused(self) -> list[Self]:
        """The modellers of a coherent scan, with the focus of its planes if it needs one.

        Close to the aperture, only a fit can tell which kind of dipoles suits it.
        """
        is_wide = self._k * np.ptp(self.scan.positions_m[:, :2], axis=0).min() > np.pi
        is_wanted = self.given is None and is_wide and lies_across_z(self.scan)
        if (focus := focus_of_readings(self.scan) if is_wanted else None) is None:
            return [self]
        kinds: tuple[SourceKind, ...] = ("magnetic", "huygens") if focus.is_close else (focus.kind,)
        return [self._about(focus._replace(kind=kind)) for kind in kinds]

    def _about(self, focus: Focus) -> Self:
        """Unknowns only where the antenna is, unless all are few, or a grid's FFTs are faster."""
        wide = replace(self, focus=focus)
        rectangle = ApertureRectangle.about(focus, self.scan.positions_m, 2 * np.pi / self._k)
        tight = replace(wide, support=rectangle)
        return wide if len(wide.first()) <= _FEW_DIPOLES or tight._iterates() else tight

    def _iterates(self) -> bool:
        return isinstance(basis := self.first(), LatticeBasis) and not is_factored(basis, 1)

    def wider(self) -> Iterator[Self]:
        """Modellers whose sources reach further, if these were cut to the antenna."""
        support, points_m = self.support, self.scan.positions_m[:, :2]
        if isinstance(support, CylinderSources) and support != self._tall_surface():
            yield replace(self, support=self._tall_surface())
        if not isinstance(support, ApertureRectangle):
            return
        if (support.low_m <= points_m).all() and (points_m <= support.high_m).all():
            return
        whole = replace(self, support=None)
        has_ffts = whole._iterates()
        grown = replace(self, support=support.grown(np.max(support.high_m - support.low_m) / 5))
        yield from [grown] * (not (has_ffts and grown._iterates())) + [whole] * has_ffts

    def within(self, support: SourceSupport | None) -> Self:
        """The modeller that begins where another state has ended."""
        focus = support.focus if isinstance(support, ApertureRectangle) else None
        return replace(
            self, support=support, focus=focus, has_moved=isinstance(support, MinimumSphere)
        )

    def first(self) -> Basis:
        """The basis to begin with."""
        given, support = self.given, self.support
        if isinstance(support, MinimumSphere):
            return self._modes(*support)
        if isinstance(support, Sources):
            return self._dipoles(support)
        if given is None and lies_across_z(self.scan):
            return aperture_basis(self.scan, given, self.probe, self.focus, support)
        if given is None:
            return self._modes(self._middle_m(), None)
        source_spacing_m(self.scan, given)
        if self.on_surface or given.count is not None:
            return self._dipoles(given)
        if given.is_aperture:
            return aperture_basis(self.scan, given, self.probe, None, support)
        center_m = np.array(given.center_m)
        if self.rings is not None and self._holds_modes(on_axis := center_m * [0, 0, 1]):
            center_m = on_axis
        if given.kind != "huygens" or not self._holds_modes(center_m):
            return self._dipoles(given)
        basis = self._modes(center_m, given.reach_m(center_m))
        sparse = len(self.scan) < _SPARSE_ROWS_PER_MODE * len(basis)
        return self._dipoles(given) if sparse and not isinstance(given, SphereSources) else basis

    def revisions(
        self, basis: Basis, x: Complex, variances: Real, residual: float
    ) -> Iterator[tuple[Self, Basis]]:
        """Bases that may suit the fit x better, each with the modeller that follows it.

        Args:
            variances: The prior as learnt, which the new basis inherits.
            residual: What x leaves unexplained, against the readings.
        """
        if isinstance(basis, ApertureBasis) and self.given is None and self.focus is None:
            focus = focus_of_sources(basis, x, self.scan)
            distance_m = self.scan.positions_m[:, 2].min() - focus.height_m
            if abs(focus.height_m - basis.surface.center_m[2]) >= distance_m / 5:
                yield replace(self, focus=focus), aperture_basis(self.scan, None, self.probe, focus)
        if not isinstance(basis, ModeBasis):
            return
        by_degree = np.bincount(basis.degrees - 1, variances) / np.bincount(basis.degrees - 1)
        learnt = by_degree if residual < POOR_RESIDUAL else None
        if (degree := self._needed_degree(basis, x, residual)) > basis.degree:
            yield self, self._modes(basis.center_m, None, degree, learnt)
        nearest_m, radius_m = self._nearest_m(basis.center_m), mode_extent(basis, x).radius_m
        if (
            self.given is None
            and radius_m > 0.9 * nearest_m
            and (inner := self._inner_surface(basis, x))
        ):
            yield replace(self, support=inner), self._dipoles(inner)
        if self.given is not None and self.rings is None:
            return
        shift_m = radiation_center_m(basis.modes(x)) - basis.center_m
        # Off the axis the FFT is lost. That pays if the rings resolve too few degrees about it.
        leaves_axis = self.rings and basis.has_orders and self._is_cut_off(basis, x, residual)
        leaves_axis = leaves_axis and len(self.scan) <= _MANY_ROWS
        if not leaves_axis or self._k * np.hypot(*shift_m[:2]) < 1:
            shift_m *= self._free_axes * (not self.has_moved)
        length_m = float(np.linalg.norm(shift_m))
        worthwhile = length_m > max(1 / self._k, 0.15 * radius_m)
        if worthwhile and radius_m + 2 * length_m * (not leaves_axis) <= nearest_m:
            moved = self._modes(basis.center_m + shift_m, None, basis.degree, learnt)
            yield replace(self, has_moved=True), moved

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
                f"{self.scan.name}: the probe positions leave no room for an antenna. Check "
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

    def _modes(
        self, center_m: Real, radius_m: float | None, degree: int = 0, learnt: Real | None = None
    ) -> ModeBasis:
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
        if learnt is not None:
            variances *= learnt[-1] / variances[len(learnt) - 1]
            variances[: len(learnt)] = learnt
        scales = np.sqrt(variances / variances.max())[mode_numbers(degree)[1] - 1]
        return ModeBasis(self._frequency_hz, scales, degree, center_m)

    def _is_cut_off(self, basis: ModeBasis, x: Complex, residual: float) -> bool:
        """Whether the highest degrees hold power that matters beside the residual."""
        return bool(
            degree_powers(basis, x)[-2:].mean() > 0.1 * residual**2 or residual > GARBLED_RESIDUAL
        )

    def _needed_degree(self, basis: ModeBasis, x: Complex, residual: float) -> int:
        if not self._is_cut_off(basis, x, residual):
            return basis.degree
        powers, count = degree_powers(basis, x), max(basis.degree // 12, 2)
        top, below = powers[-2:].mean(), powers[-2 - count :][:2].mean()
        prudent, possible = self._degree_limits(basis.center_m)
        # A range's errors give a slowly falling tail of degrees, best left as noise. An antenna's
        # own spectrum falls steeply.
        is_antenna = top * basis.degree > 0.05 or top < below * 0.6**count
        if self.rings is None:
            prudent = min(prudent, round(_TAIL_SHARE * self._resolved_degree(basis.center_m)))
        return min(math.ceil(_GROWTH * basis.degree), possible if is_antenna else prudent)

    def _inner_surface(self, basis: ModeBasis, x: Complex) -> Sources | None:
        """A box or a cylinder within such a scan, for an antenna that no sphere there holds.

        The cylinder is as long as the bright rows, and holds the azimuthal orders of the fit x.
        """
        points_m = self.scan.positions_m
        low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
        if self._k * np.minimum(points_m - low_m, high_m - points_m).min(axis=1).max() < 0.1:
            x_m, y_m, z_m = (
                high_m - low_m - 2 * min(_CLEARANCE / self._k, np.min(high_m - low_m) / 4)
            )
            return BoxSources(x_m, y_m, z_m, center_m=tuple((low_m + high_m) / 2))
        if (tall := self._tall_surface()) is None:
            return None
        powers = np.bincount(np.abs(mode_numbers(basis.degree)[2]), np.abs(x) ** 2)
        powers = powers[: self.rings.steps // 2 + 1 if self.rings else None]  # Others are aliases.
        order = np.flatnonzero(powers > 1e-4 * powers.max()).max()
        levels = np.abs(self.scan.readings)
        heights_m = points_m[levels > 0.3 * levels.max(), 2]
        radius_m = min((order + 1) / self._k, tall.radius_m)
        middle = (0.0, 0.0, float(heights_m.max() + heights_m.min()) / 2)
        return CylinderSources(
            radius_m, min(np.ptp(heights_m) + radius_m, tall.height_m), center_m=middle
        )

    def _tall_surface(self) -> CylinderSources | None:
        """The largest cylinder that a cylindrical scan determines."""
        x, y, z = self.scan.positions_m.T
        radii_m = np.hypot(x, y)
        if radii_m.min() < 0.7 * radii_m.max() or np.ptp(z) < 2 * radii_m.min():
            return None
        middle = (0.0, 0.0, float(z.max() + z.min()) / 2)
        return CylinderSources(0.5 * radii_m.min(), 0.8 * np.ptp(z), center_m=middle)

    def _dipoles(self, surface: Sources) -> DipoleBasis:
        spacing_m = source_spacing_m(self.scan, surface)
        require_determinable(self.scan, surface, spacing_m, is_given=True)
        dipoles = surface.dipoles(spacing_m)
        if surface.is_aperture:
            dipoles = in_the_measured_polarisations(self.scan, dipoles)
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


def rings_of(scan: Scan, probe: Probe | None) -> Rings | None:
    """The regular azimuth grid of a scan that is matched to its probe, if it has one."""
    return find_rings(scan, probe is None or not any(e.response for e in probe.elements))


def _near_field_gains(degree: int, phase: float) -> Real:
    """|kr·hₙ(kr)|² at kr = ``phase``, for n from 1: a mode's power density over its far one."""
    before = wave = 1 + 0j
    gains = np.empty(degree)
    for n in range(1, degree + 1):
        before, wave = wave, before - 1j * (2 * n - 1) / phase * wave
        gains[n - 1] = abs(wave) ** 2
    return gains
