"""Where the probe is at each acquisition, and how it is turned."""

import numpy as np

from nfpr.arrays import Labels, Real
from nfpr.directions import spherical_basis, unit
from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import COORDINATES, title_of
from nfpr.io.campaign.positioners import POSITIONERS
from nfpr.io.campaign.schema import AxisSection, HullSection, ReadingsSection
from nfpr.io.parsing.header import column_key
from nfpr.measurement.hull import Hull
from nfpr.units import parse_length

_Variables = dict[str, Real | Labels]
_FREE = ("x", "y", "z", "nx", "ny", "nz", "px", "py", "pz")
_ELEVATION_NOTE = (
    "The elevation is taken as 90° − θ and the azimuth as φ, so z is the azimuth axis and the "
    "probe's x points down at roll 0. If the antenna's z faces the probe where both are zero, "
    "set hull.positioner."
)


def place(
    variables: _Variables,
    rows: int,
    hull: HullSection,
    section: ReadingsSection,
    frequency_hz: float | None,
) -> tuple[Hull, dict[str, Real], list[str]]:
    """The probe's frame at each row, the positioner's own coordinates, and what was assumed.

    What the campaign file fixes overrides any column.
    """
    fixed = _fixed(hull, section, frequency_hz)
    known = variables | {name: np.full(rows, value) for name, value in fixed.items()}
    needed = _needed(hull, known)
    for name in needed:
        if name not in known:
            where = {"r": "hull.radius", "z": "hull.z"}.get(name, f"fixed.{title_of(name)}")
            raise InputError(
                f"a {hull.shape} needs {title_of(name)} at each stop, or the key {where}. "
                f"The readings give: {', '.join(variables) or 'nothing'}"
            )
    # The probe's axis has two names, unless the antenna's own axis is called roll.
    names = [name for name in ("roll", "chi") if name in known and name not in needed]
    if len(names := [name for name in names if name in fixed] or names) > 1:
        raise InputError(
            "the readings give two rolls. If roll_deg turns the antenna, set hull.positioner = "
            '"roll-over-azimuth"; if not, give one of them another title under the key columns.'
        )
    probe_axis = names[0] if names else "chi" if "roll" in needed else "roll"
    rolls = known.get(probe_axis, np.zeros(rows)) + _named_rolls(known, section.rolls)
    read = {name: known[name] for name in needed} | {probe_axis: rolls}
    *coordinates, rolls = _corrected(read, hull.axes, frequency_hz)
    assumed = hull.positioner is None and "elevation" in needed
    if assumed:
        coordinates[1] = 90 - coordinates[1]
    titled = {title_of(name): values for name, values in read.items()}
    return _frames(hull, coordinates).rolled(rolls), titled, [_ELEVATION_NOTE] * assumed


def _fixed(hull: HullSection, section: ReadingsSection, hz: float | None) -> dict[str, float]:
    lengths = {"r": hull.radius, "z": hull.z}
    fixed = {name: parse_length(text, hz) for name, text in lengths.items() if text is not None}
    for title, value in section.fixed.items():
        if (entry := COORDINATES.get(column_key(title))) is None:
            raise InputError(f"fixed.{title} is no coordinate with a unit, such as theta_deg")
        fixed[entry[0]] = entry[1] * value
    return fixed


def _needed(hull: HullSection, known: _Variables) -> tuple[str, ...]:
    """The coordinates of a hull, under the names that the readings have for them."""

    def either(usual: str, other: str) -> str:
        return other if other in known and usual not in known else usual

    if hull.positioner and hull.shape != "sphere":
        raise InputError(f"hull.positioner turns the antenna, which gives no {hull.shape}")
    if hull.shape in ("plane", "free"):
        return _FREE[: 3 if hull.shape == "plane" else None]
    if hull.shape == "cylinder":
        return "r", either("phi", "azimuth"), "z"
    if hull.positioner is None:
        return "r", either("theta", "elevation"), either("phi", "azimuth")
    if hull.positioner == "roll-over-azimuth":
        return "r", either("azimuth", "theta"), either("phi", "roll")
    return "r", "azimuth", "elevation"


def _corrected(read: dict[str, Real], axes: dict[str, AxisSection], hz: float | None) -> list[Real]:
    """Each coordinate as sense · (reading − zero)."""
    true = dict(read)
    for key, axis in axes.items():
        name = COORDINATES.get(key, COORDINATES.get(f"{key}_deg", (key,)))[0]
        if name not in read:
            raise InputError(f"hull.axes.{key} is none of this hull's axes: {', '.join(read)}")
        is_angle = title_of(name).endswith("_deg")
        if (wrong := "zero" if is_angle else "zero_deg") in axis.model_fields_set:
            raise InputError(
                f"hull.axes.{key}.{wrong}: an angle takes zero_deg, and a length takes zero"
            )
        zero = axis.zero_deg if is_angle else parse_length(axis.zero, hz)
        true[name] = axis.sense * (read[name] - zero)
    return list(true.values())


def _frames(hull: HullSection, coordinates: list[Real]) -> Hull:
    if hull.shape in ("plane", "free"):
        positions, *vectors = np.split(np.column_stack(coordinates), len(coordinates) // 3, axis=1)
        if hull.shape == "plane":
            return Hull.through(positions, np.broadcast_to([0, 0, -1.0], positions.shape))
        pointings = Hull.through(positions, vectors[0]).pointings
        across = vectors[1] - np.sum(vectors[1] * pointings, axis=1, keepdims=True) * pointings
        if (np.linalg.norm(across, axis=1) <= 0.99 * np.linalg.norm(vectors[1], axis=1)).any():
            raise InputError("px, py, pz must be at right angles to nx, ny, nz at each stop")
        return Hull(positions, pointings, unit(across))
    radii, first, second = coordinates
    if radii.min() <= 0:
        raise InputError("the radius must be positive")
    if hull.shape == "cylinder":
        radial, theta_hat, _ = spherical_basis(np.pi / 2, np.radians(first))
        return Hull(radii[:, None] * radial + np.outer(second, [0, 0, 1]), -radial, theta_hat)
    turn = POSITIONERS[hull.positioner or "roll-over-azimuth"]
    radial, reference = turn(np.radians(first), np.radians(second))
    return Hull(radii[:, None] * radial, -radial, reference)


def _named_rolls(known: _Variables, rolls: dict[str, float]) -> Real | float:
    """The roll that each label of the variable ``polarisation`` stands for."""
    labels = next((known[n] for n in ("polarisation", "polarization", "pol") if n in known), None)
    if labels is None:
        if rolls:
            raise InputError("the key rolls needs a field or a column called polarisation")
        return 0.0
    distinct, index = np.unique(labels, return_inverse=True)
    if unknown := [str(label) for label in distinct if label not in rolls]:
        example = ", ".join(f"{label} = {90 * n}" for n, label in enumerate(distinct[:2]))
        raise InputError(
            f"the polarisation {unknown[0]!r} needs an angle, as in rolls = {{ {example} }}"
        )
    return np.array([rolls[label] for label in distinct])[index]
