"""The far field of an antenna as a continuous function of direction."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Complex, Real, finite_array
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.directions import frame_about, spherical_angles, spherical_basis
from nfpr.display import html_table
from nfpr.errors import InputError
from nfpr.farfield.beam import Plane
from nfpr.farfield.coordinates import Coordinates
from nfpr.farfield.cut import Cut, Where, cut_of
from nfpr.farfield.field import FarField
from nfpr.farfield.figures import Figures, figures_of_merit
from nfpr.farfield.fine_grid import FineGrid
from nfpr.farfield.grids import tabulated
from nfpr.farfield.region import Region
from nfpr.farfield.rotation import rotation_matrix
from nfpr.farfield.series import FourierSeries
from nfpr.units import decibels, format_frequency

if TYPE_CHECKING:
    import pandas as pd
    from scipy.spatial.transform import Rotation

# Beyond so many directions × degree², interpolating is faster than summing the series.
_MANY_TERMS = 5e8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pattern:
    """A far-field pattern at one frequency.

    A finite antenna's Eθ and Eφ, continued over the poles, are trigonometric polynomials in θ and
    φ. Samples on a fine enough grid therefore give the field in every direction exactly.

    Attributes:
        frequency_hz: The frequency. NaN if the pattern comes from a file that states none.
        samples: Eθ and Eφ in volts, shape (2, T, P). θ runs from 0° to 180° inclusive and φ from 0°
            up to 360°, both in equal steps. P is even.
        center_m: The point that the phase of ``samples`` refers to. ``at`` refers it to the origin.
        front_only: The antenna is an aperture, and the field behind it is zero.
        valid_region: The directions that the measurement determines.
        facing: The unit vector along which such an aperture faces.

    Example:
        >>> pattern = nfpr.read_result("results").pattern
        >>> pattern, round(pattern.figures.directivity_dbi)
        (<Pattern at 10 GHz>, 9)
    """

    frequency_hz: float
    samples: Complex
    center_m: Real = field(default_factory=lambda: np.zeros(3))
    front_only: bool = False
    valid_region: Region = field(default_factory=Region)
    facing: tuple[float, float, float] = (0.0, 0.0, 1.0)

    def __repr__(self) -> str:
        return f"<Pattern at {format_frequency(self.frequency_hz)}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self).strip("<>"), self.figures.overview())

    @cached_property
    def figures(self) -> Figures:
        """The figures of merit."""
        return figures_of_merit(self)

    @property
    def degree(self) -> int:
        """The highest harmonic that the samples resolve."""
        return max(self.samples.shape[1] - 1, self.samples.shape[2] // 2)

    def at(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> FarField:
        """Evaluate the far field in any directions.

        A column of θ with a row of φ is much faster than the same grid point by point. A negative θ
        continues a cut through the pole.

        Args:
            theta_deg: θ of each direction.
            phi_deg: φ of each direction. It is broadcast against ``theta_deg``.

        Returns:
            The field in volts, in the broadcast shape, with its phase referred to the origin.

        Raises:
            InputError: The angles are no numbers, or their shapes do not broadcast.

        Example:
            >>> pattern = nfpr.read_result("results").at("10GHz").pattern
            >>> co, cross = pattern.at(theta_deg=[0, 30, 60], phi_deg=45).ludwig3()
            >>> pattern.directivity_dbi(co).round().tolist()
            [9.0, 6.0, 0.0]
        """
        try:
            np.broadcast(theta := np.radians(theta_deg), phi := np.radians(phi_deg))
        except (TypeError, ValueError):
            raise InputError("θ and φ must be numbers, in shapes that broadcast") from None
        if theta.shape[1:] == (1,) and phi.shape in ((phi.size,), (1, phi.size)):
            values = self.series.on_grid(theta.ravel(), phi.ravel())
        elif np.broadcast(theta, phi).size * self.degree**2 > _MANY_TERMS:
            values = self._interpolated(*np.broadcast_arrays(theta, phi))
        else:
            values = self.series.at(*np.broadcast_arrays(theta, phi))
        if self.center_m.any():
            path_m = spherical_basis(theta, phi)[0] @ self.center_m
            values = values * np.exp(1j * wavenumber(self.frequency_hz) * path_m)
        if self.front_only:
            values = values * (spherical_basis(theta, phi)[0] @ self.facing > -1e-12)
        theta_deg, phi_deg = np.broadcast_arrays(theta_deg, phi_deg)
        return FarField(theta_deg, phi_deg, values[0], values[1])

    def _interpolated(self, theta: Real, phi: Real) -> Complex:
        """Eθ and Eφ about ``center_m``, at a cost for each direction that is that of any size."""
        radial, *tangents = spherical_basis(theta, phi)
        field = FineGrid(self.series, Region(), np.zeros(3)).at(radial)
        return np.sum(field.vectors * tangents, axis=-1)

    def on_grid(self, step_deg: float) -> FarField:
        """Evaluate the far field on a regular grid over the sphere.

        Args:
            step_deg: The step of θ and φ. It is reduced if it does not divide 180°.

        Returns:
            The field in volts, shape (θ, φ), for θ from 0° to 180° and φ from 0° up to 360°.

        Raises:
            InputError: The step is not positive.
        """
        if not finite_array(step_deg, (), "step_deg") > 0:
            raise InputError(f"step_deg must be positive, not {step_deg}")
        return self.at(*_grid_deg(math.ceil(180 / step_deg - 1e-9)))

    def cut(self, plane: Plane = "E", **where: Unpack[Where]) -> Cut:
        """Take a cut: a principal plane through the peak, or a line of one fixed coordinate.

        Args:
            plane: ``E`` or ``H``. It counts only if no coordinate is given.
            **where: One of ``phi_deg``, ``theta_deg``, ``azimuth_deg``, ``elevation_deg``, ``u``
                and ``v``. With an azimuth or an elevation, ``coordinates`` is ``az-el`` (the
                default) or ``el-az``, and the components are those of Ludwig's second definition.
                ``step_deg`` is the step along the cut: by default 0.25°, or finer if needed.

        Returns:
            The cut, with its levels in dBi.

        Raises:
            InputError: The plane is unknown, or several coordinates are given.

        Example:
            >>> pattern = nfpr.read_result("results").at("10GHz").pattern
            >>> pattern.cut(phi_deg=45, step_deg=30).co_db[6:9].round().tolist()
            [9.0, 6.0, 0.0]
        """
        return cut_of(self, plane, where)

    def to_dataframe(
        self, coordinates: Coordinates = "theta-phi", step_deg: float = 1.0
    ) -> "pd.DataFrame":
        """Tabulate the pattern on a grid.

        Args:
            coordinates: ``theta-phi``, ``az-el`` (azimuth over elevation), ``el-az`` (elevation
                over azimuth) or ``uv``.
            step_deg: The grid's step. That of u and v is this in radians.

        Returns:
            One row for each direction, with its two coordinates, the real and imaginary parts of
            two components in volts, ``directivity_dbi`` and ``valid``. The components are Eθ and
            Eφ, those of Ludwig's second definition for an azimuth and an elevation, and those of
            his third for u and v.

        Raises:
            InputError: The coordinates are unknown, or the step is not between 0.05° and 90°.
        """
        return tabulated(self, coordinates, step_deg)

    def rotated(
        self,
        turn: "Rotation | ArrayLike | None" = None,
        *,
        boresight_deg: tuple[float, float] | None = None,
        twist_deg: float = 0.0,
    ) -> "Pattern":
        """Give the pattern in another frame, with its valid region.

        Either say where the antenna's own axes lie, or give the turn itself.

        Args:
            turn: A SciPy ``Rotation`` or a 3 × 3 matrix. It turns the antenna about the origin.
            boresight_deg: θ and φ of the direction that becomes +z, by the shortest turn.
            twist_deg: After that, the angle from x towards y of the direction that becomes x.

        Returns:
            The turned pattern.

        Raises:
            InputError: Both ways are given, the matrix is no rotation, or the pattern comes from
                a file whose grid does not resolve its phase.

        Example:
            >>> pattern = nfpr.read_result("results").at("10GHz").pattern
            >>> round(pattern.rotated(boresight_deg=(30, 0)).figures.peak_theta_deg)
            30
        """
        matrix = rotation_matrix(turn, boresight_deg, twist_deg)
        radial, *tangents = spherical_basis(*map(np.radians, _grid_deg(self.degree + 2)))
        field = replace(self, center_m=np.zeros(3), front_only=False).at(
            *np.degrees(spherical_angles(radial @ matrix))
        )
        vectors = field.vectors
        x, y, z = (matrix @ self.facing if self.front_only else np.eye(3)[2]).tolist()
        return replace(
            self,
            samples=np.sum(vectors @ matrix.T * tangents, axis=-1),
            center_m=matrix @ self.center_m,
            valid_region=self.valid_region._turned(matrix),
            facing=(x, y, z),
        )

    def translated(self, origin_m: ArrayLike) -> "Pattern":
        """Refer the pattern's phase to another point. Its levels and its valid region stay.

        Args:
            origin_m: x, y and z of that point in metres, such as ``figures.phase_center_m``.

        Returns:
            The pattern with its origin there.

        Raises:
            InputError: The point is not three finite numbers, or the pattern has no frequency.

        Example:
            >>> pattern = nfpr.read_result("results").at("10GHz").pattern
            >>> centred = pattern.translated(pattern.figures.phase_center_m)
            >>> max(map(abs, centred.figures.phase_center_m)) < 1e-6
            True
        """
        if not self.frequency_hz > 0:
            raise InputError("a shift needs the frequency, which this pattern does not state")
        return replace(self, center_m=self.center_m - finite_array(origin_m, (3,), "origin_m"))

    @cached_property
    def radiated_power_w(self) -> float:
        """The radiated power, ``∮ |F|²/2η dΩ``."""
        series = self.series
        if self.front_only and not self.ends_at_the_horizon:
            series = self.rotated(frame_about(np.array(self.facing))).series
        last_theta = np.pi / 2 if self.front_only else np.pi
        return series.integral_of_square(last_theta) / (2 * IMPEDANCE_OHM)

    @property
    def ends_at_the_horizon(self) -> bool:
        """Whether the field is zero beyond θ = 90°."""
        return self.front_only and self.facing[2] > 1 - 1e-12

    def directivity_dbi(self, component: ArrayLike) -> Real:
        """Convert a component of this pattern's field to partial directivity.

        Args:
            component: Field values in volts, of any shape, such as ``at(...).e_theta``.

        Returns:
            The directivity in dBi, in the same shape.
        """
        return decibels(np.asarray(component) / isotropic_field_v(self.radiated_power_w))

    @cached_property
    def series(self) -> FourierSeries:
        """The field about ``center_m``, behind an aperture too."""
        return FourierSeries.through(self.samples)


def isotropic_field_v(power_w: float) -> float:
    """|F| of an isotropic radiator of this power: the field of 0 dBi."""
    return math.sqrt(IMPEDANCE_OHM * power_w / (2 * math.pi))


def sampling_grid_deg(electrical_radius: float) -> tuple[Real, Real]:
    """θ as a column and φ as a row, for sources within ka = ``electrical_radius``."""
    return _grid_deg(math.ceil(electrical_radius + 6 * electrical_radius ** (1 / 3) + 6))


def _grid_deg(steps: int) -> tuple[Real, Real]:
    angles = np.arange(2 * steps) * 180 / steps
    return angles[: steps + 1, None], angles
