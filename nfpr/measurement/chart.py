"""The rows of a one-frequency scan as maps: one for each surface, channel and polarisation."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.directions import frame_about, spherical_angles, spherical_basis, unit
from nfpr.measurement.geometry import ScanGeometry, roll_axis
from nfpr.measurement.planes import plane_normal, surface_numbers
from nfpr.measurement.probe_layout import MOST_COUPLED
from nfpr.measurement.scan import Scan, numbered

_LETTERS = {"theta": "θ", "phi": "φ"}
# The axis that comes first here is drawn across.
_ORDER = ("x", "phi", "azimuth", "roll", "y", "theta", "elevation", "z")


class Layer(NamedTuple):
    """The rows of one map, and their readings with the sign of the map's polarisation."""

    name: str
    rows: Integer
    readings: Complex


@dataclass(frozen=True, eq=False)
class Chart:
    """A scan on two coordinates: the positioner's own, if it has them.

    Attributes:
        labels: The names of the coordinates. Each ends in its unit, (mm) or (°).
        points: Both coordinates of each row, shape (rows, 2).
    """

    scan: Scan
    labels: tuple[str, str]
    points: Real
    layers: list[Layer]

    @classmethod
    def of(cls, scan: Scan) -> Self:
        """The chart of any scan that has one frequency and one state."""
        coordinates, components, levels_m = _hull(scan)
        coordinates = _positioner(scan) or coordinates
        (across, up), points = coordinates, np.column_stack([*coordinates.values()])
        return cls(scan, (across, up), points.round(6) + 0.0, _layers(scan, components, levels_m))


def axis_name(axis: Real) -> str:
    """``x`` or ``−z``, or the components of a slanting axis."""
    nearest = int(np.abs(axis).argmax())
    if abs(axis[nearest]) > 0.9999:
        return "−" * bool(axis[nearest] < 0) + "xyz"[nearest]
    return "({:z.2f}, {:z.2f}, {:z.2f})".format(*axis)


def _positioner(scan: Scan) -> dict[str, Real] | None:
    """The two axes that step most often, if every row has them."""
    if (records := scan.coordinates) is None:
        return None
    names = [n for n in records.dtype.names or () if n != roll_axis(scan) and n[:2] != "r_"]
    if not 2 <= len(names) <= 3 or not all(np.isfinite(records[name]).all() for name in names):
        return None
    chosen = sorted(names, key=lambda name: -len(np.unique(records[name])))[:2]
    axes = {}
    for stem in _ORDER:
        if f"{stem}_m" in chosen:
            axes[f"{stem} (mm)"] = 1e3 * records[f"{stem}_m"]
        elif f"{stem}_deg" in chosen:
            axes[f"{_LETTERS.get(stem, stem)} (°)"] = records[f"{stem}_deg"]
    return axes if len(axes) == 2 else None


def _hull(scan: Scan) -> tuple[dict[str, Real], dict[str, Real], Real]:
    """The hull's coordinates, its three unit vectors, and the height or radius of each row."""
    positions_m, normal = scan.positions_m, plane_normal(scan)
    spreads_m = np.ptp(positions_m, axis=0)
    if normal is None and np.sort(spreads_m)[1] <= 1e-9 * spreads_m.max():
        normal = np.eye(3)[2 - spreads_m[::-1].argmin()]
    if normal is not None:
        is_aligned = normal.max() == 1
        frame = np.eye(3)[np.argsort(normal, kind="stable")] if is_aligned else frame_about(normal)
        flat = {f"{axis_name(axis)} (mm)": 1e3 * positions_m @ axis for axis in frame[:2]}
        return flat, {axis_name(axis): axis for axis in frame}, positions_m @ normal
    outward = (geometry := ScanGeometry(scan)).outward
    theta, phi = spherical_angles(positions_m + 1e-300)
    around = {"φ (°)": np.degrees(phi).round(6) % 360}
    if np.abs(outward[:, 2]).max() < 1e-6 < spreads_m[2]:
        radial, down, phi_hat = spherical_basis(np.full(len(scan), np.pi / 2), phi)
        vectors = {"z": -down, "φ": phi_hat, "ρ": radial}
        return around | {"z (mm)": 1e3 * positions_m[:, 2]}, vectors, np.vecdot(positions_m, radial)
    # At a pole, or where θ runs on through one, only the positioner's angles give θ̂ and φ̂.
    phi_hat, radial = geometry.theta_axes, unit(positions_m + 1e-300)
    phi_hat = np.where(phi_hat.any(axis=1, keepdims=True), phi_hat, spherical_basis(theta, phi)[2])
    theta_hat = np.cross(phi_hat, radial)
    vectors = {"θ": theta_hat, "φ": phi_hat, "r": radial}
    if (pole := geometry.cut_normal) is not None and abs(pole[2]) < 0.99:
        pole = pole * np.sign(pole[np.abs(pole).argmax()])
        start = unit(np.eye(3)[2] - pole[2] * pole)
        angles = np.degrees(np.arctan2(radial @ np.cross(pole, start), radial @ start))
        vectors = {"θ": np.cross(pole, radial), "φ": pole, "r": radial}
        cut = {"θ along the cut (°)": angles, "across it (°)": 0 * angles}
        return cut, vectors, np.vecdot(positions_m, radial)
    return around | {"θ (°)": np.degrees(theta)}, vectors, np.vecdot(positions_m, radial)


def _layers(scan: Scan, components: dict[str, Real], levels_m: Real) -> list[Layer]:
    """The many channels of an arch share a map, as do the surfaces of a hull with no layers."""
    keys, signs = [], np.ones(len(scan))
    if scan.channels is not None and 1 < len(np.unique(scan.channels)) <= MOST_COUPLED:
        keys.append(np.char.add("channel ", scan.channels))
    is_arch = scan.channels is not None and len(np.unique(scan.channels)) > MOST_COUPLED
    axis, records = roll_axis(scan), scan.coordinates
    rolls = None if axis is None or records is None or is_arch else records[axis].round()
    if rolls is not None and len(np.unique(rolls)) <= 4:
        keys.append(np.array([f"roll {roll:zg}°" for roll in rolls]))
    else:
        shares = np.array([np.vecdot(unit(scan.polarisations), v) for v in components.values()])
        # A probe at 45° must not fall to either side by rounding.
        nearest = (np.abs(shares) * [[1.001], [1], [1]]).argmax(axis=0)
        signs = np.sign(shares[nearest, np.arange(len(scan))])
        keys.append(np.char.add("E", np.array([*components]))[nearest])
    # The outer elements of a probe lie a little further out than its first.
    width_m = max(np.ptp(scan.positions_m, axis=0).max(), 1e-9)
    surfaces = surface_numbers(levels_m, width_m * (5 if "φ" in components else 1))
    if surfaces.any():
        means_mm = 1e3 * np.bincount(surfaces, levels_m) / np.bincount(surfaces)
        keys.insert(0, np.array([f"at {mean:.4g} mm" for mean in means_mm])[surfaces])
    numbers = numbered(surfaces, *keys)
    layers = (np.flatnonzero(numbers == number) for number in range(numbers.max() + 1))
    return [
        Layer(", ".join(key[rows[0]] for key in keys), rows, (signs * scan.readings)[rows])
        for rows in layers
    ]
