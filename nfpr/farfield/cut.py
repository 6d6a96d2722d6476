"""The pattern along one line of directions."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypedDict

import numpy as np

from nfpr.arrays import Complex, Mask, Real, finite_array
from nfpr.display import html_table
from nfpr.errors import InputError
from nfpr.farfield.beam import PLANES, Beam, cut_directions_deg
from nfpr.farfield.coordinates import (
    NAMES,
    TITLES,
    Coordinates,
    directions_deg,
    require_coordinates,
)
from nfpr.farfield.field import FarField
from nfpr.farfield.figures import Measurable
from nfpr.units import decibels

if TYPE_CHECKING:
    import pandas as pd


class Where(TypedDict, total=False):
    """The keywords that place a cut, as ``Pattern.cut`` describes them."""

    phi_deg: float | None
    theta_deg: float | None
    azimuth_deg: float | None
    elevation_deg: float | None
    u: float | None
    v: float | None
    coordinates: Coordinates
    step_deg: float | None


class Scale(NamedTuple):
    """What levels stand for.

    Attributes:
        peak_db: The level of the total field's peak.
        spread_db: The ± that all levels share, beyond the error of the field itself.
    """

    quantity: str
    unit: str
    peak_db: float
    spread_db: float = 0.0

    @property
    def label(self) -> str:
        """The title of an axis."""
        return f"{self.quantity} ({self.unit})"


RELATIVE = Scale("Level against the peak", "dB", 0.0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cut:
    """A cut through a pattern. Every array has one entry for each angle.

    Attributes:
        title: Where the cut lies, in words.
        angle_deg: The angle along it: from the peak in a principal plane, or else the coordinate
            that varies. Where that is u or v, it is the sine of this angle.
        field: The complex far field in volts, with the θ and φ of each direction.
        co: The complex co-polar component in volts.
        cross: The complex cross-polar component in volts. NaN if the scan does not give it.
        names: What these two components are called.
        valid: Whether each direction lies in the valid region.
        error_v: The error of either component at about 95 % confidence. None: it is not known.

    Example:
        >>> cut = nfpr.read_result("results").at("10GHz").cut("E")
        >>> round(float(cut.co_db[cut.valid].max()))
        9
    """

    title: str
    angle_deg: Real
    field: FarField
    co: Complex
    cross: Complex
    names: tuple[str, str]
    valid: Mask
    error_v: Real | None = None
    _axis: tuple[str, str]
    _peak_v: float
    _scale: Scale
    _absolute: Scale | None = None

    def __repr__(self) -> str:
        return f"<Cut {self.title}: {len(self.angle_deg)} angles>"

    def _repr_html_(self) -> str:
        span = f"{self.angle_deg[0]:g}° to {self.angle_deg[-1]:g}°, {len(self.angle_deg)} angles"
        rows = [(self._axis[1], span), ("Valid", f"{100 * self.valid.mean():.0f} % of them")]
        for name, levels in zip(self.names, (self.co_db, self.cross_db), strict=True):
            if np.isfinite(levels[self.valid]).any():
                rows.append(
                    (f"Highest {name}", f"{levels[self.valid].max():.2f} {self._scale.unit}")
                )
        return html_table(f"Cut {self.title}", rows)

    def _levels_db(self, field_v: Any, scale: Scale) -> Real:
        return decibels(field_v / self._peak_v) + scale.peak_db

    def _band_db(self, field_v: Complex, scale: Scale) -> tuple[Real, Real] | None:
        if self.error_v is None:
            return None
        low, high = np.maximum(abs(field_v) - self.error_v, 0), abs(field_v) + self.error_v
        spread_db = scale.spread_db
        return self._levels_db(low, scale) - spread_db, self._levels_db(high, scale) + spread_db

    @property
    def co_db(self) -> Real:
        """The co-polar directivity in dBi, or the level against the peak once ``normalised``."""
        return self._levels_db(self.co, self._scale)

    @property
    def cross_db(self) -> Real:
        """The cross-polar level, on the scale of ``co_db``."""
        return self._levels_db(self.cross, self._scale)

    @property
    def total_db(self) -> Real:
        """The level of the total field, on the scale of ``co_db``."""
        return self._levels_db(self.field.magnitude, self._scale)

    @property
    def co_band_db(self) -> tuple[Real, Real] | None:
        """The lower and upper 95 % bounds of ``co_db``. None unless the pattern was measured."""
        return self._band_db(self.co, self._scale)

    @property
    def cross_band_db(self) -> tuple[Real, Real] | None:
        """The lower and upper 95 % bounds of ``cross_db``. None unless the pattern was measured."""
        return self._band_db(self.cross, self._scale)

    @property
    def co_gain_db(self) -> Real | None:
        """The co-polar realised gain in dBi. None without a standard."""
        return self._gain_db(self.co)

    @property
    def cross_gain_db(self) -> Real | None:
        """The cross-polar realised gain in dBi. None without a standard."""
        return self._gain_db(self.cross)

    def _gain_db(self, field_v: Complex) -> Real | None:
        scale = self._absolute
        return self._levels_db(field_v, scale) if scale and scale.quantity == "Gain" else None

    def normalised(self) -> Self:
        """Refer the levels to the pattern's peak.

        Returns:
            The cut with every level in dB against the peak of the total field, and without gain.
        """
        return replace(self, _scale=RELATIVE, _absolute=None)

    def to_dataframe(self) -> "pd.DataFrame":
        """Give the cut as a table.

        Returns:
            One row for each angle, with the columns that ``nfpr cut`` writes.
        """
        import pandas as pd

        field, (title, _) = self.field, self._axis
        columns: dict[str, Any] = {"angle_deg": self.angle_deg}
        columns[title] = np.sin(np.radians(self.angle_deg)) if title in "uv" else self.angle_deg
        columns |= {"theta_deg": field.theta_deg, "phi_deg": field.phi_deg}
        columns |= {"co_db": self.co_db, "cross_db": self.cross_db, "total_db": self.total_db}
        for name, part in (("co", self.co), ("cross", self.cross)):
            columns[f"{name}_phase_deg"] = np.angle(part, deg=True)
            if band := self._band_db(part, self._scale):
                columns[f"{name}_low_db"], columns[f"{name}_high_db"] = band
            if self._absolute:
                key = f"{name}_{self._absolute.quantity}_{self._absolute.unit}".lower()
                columns[key] = self._levels_db(part, self._absolute)
        return pd.DataFrame(columns | {"valid": self.valid.astype(int)})


def reach_deg(pattern: Measurable, peak_theta_deg: float) -> int:
    """How far a cut goes to either side: all round, or to about an aperture's horizon."""
    tilt_deg = 30 * math.ceil((peak_theta_deg - 5) / 30)
    return min(90 + tilt_deg, 180) if pattern.front_only and pattern.facing[2] > 1 - 1e-12 else 180


def cut_of(pattern: Measurable, plane: str, where: Where) -> Cut:
    """The cut that ``Pattern.cut`` describes."""
    if unknown := where.keys() - Where.__annotations__.keys():
        raise InputError(f"a cut has no argument {min(unknown)}")
    given: dict[str, Any] = {key: value for key, value in where.items() if value is not None}
    coordinates, step_deg = given.pop("coordinates", "az-el"), given.pop("step_deg", None)
    if len(given) > 1:
        raise InputError(f"a cut is at {' or at '.join(given)}, not both")
    key = next(iter(given), "")
    at: Any = given.get(key, 0.0)
    at = float(finite_array(at, (), key))
    if key in ("u", "v") and abs(at) >= 1:
        raise InputError(f"{key} lies between -1 and 1, so there is no cut at {at:g}")
    figures = pattern.figures
    peak = pattern.at(figures.peak_theta_deg, figures.peak_phi_deg)
    beam, reach = Beam.of(peak), float(reach_deg(pattern, figures.peak_theta_deg))
    if key in ("u", "v"):
        reach, coordinates = math.degrees(math.acos(abs(at))), "uv"
    angles = _angles_deg(180 if key == "theta_deg" else reach, step_deg, pattern.degree)
    if key in ("", "phi_deg", "theta_deg"):
        directions = cut_directions_deg(
            beam, angles, plane, given.get("phi_deg"), given.get("theta_deg")
        )
        title = f"{'φ' if key == 'phi_deg' else 'θ'} = {at:g}°"
        axis = TITLES["theta-phi"][key == "theta_deg"]
        if not key:
            title = figures.plane_names[PLANES.index(plane.upper())]
            axis = "angle_deg", "Angle from the peak (°)"
    else:
        require_coordinates(coordinates, (*NAMES, "uv") if key in ("u", "v") else (*NAMES,))
        along, is_first = (
            np.sin(np.radians(angles)) if coordinates == "uv" else angles,
            key in ("elevation_deg", "v"),
        )
        directions = directions_deg(coordinates, *[along, at][:: 1 if is_first else -1])
        axis = TITLES[coordinates][not is_first]
        title = (
            f"{key} = {at:g}"
            if coordinates == "uv"
            else f"{key[:-4].capitalize()} = {at:g}°, {NAMES[coordinates]}"
        )
    field = pattern.at(*directions)
    parts: tuple[Complex, ...]
    names: tuple[str, ...]
    parts, names = beam.co_and_cross(field), beam.component_names
    if key in ("azimuth_deg", "elevation_deg") and beam.polarisation == "linear":
        order = 1 if np.subtract(*np.abs(peak.ludwig2(coordinates))) > 0 else -1
        parts, names = field.ludwig2(coordinates)[::order], ("E azimuth", "E elevation")[::order]
    return Cut(
        title=title,
        angle_deg=angles,
        field=field,
        co=parts[0],
        cross=parts[1],
        names=(names[0], names[1]),
        valid=pattern.valid_region.contains(*directions),
        _axis=axis,
        _peak_v=float(peak.magnitude),
        _scale=Scale("Directivity", "dBi", figures.directivity_dbi),
    )


def _angles_deg(reach: float, step_deg: float | None, degree: int) -> Real:
    if step_deg is None:  # A lobe is 180°/degree wide, and gets six steps or more.
        step_deg = next((step for step in (0.25, 0.1, 0.05) if step * degree <= 30), 0.02)
    if not isinstance(step_deg, int | float) or not 1e-3 <= step_deg <= 90:
        raise InputError(f"the step of a cut must lie between 0.001° and 90°, not {step_deg!r}")
    count = math.floor(reach / step_deg + 1e-9)
    return (step_deg * np.arange(-count, count + 1)).round(9)
