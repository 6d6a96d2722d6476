"""Where the probe is at each acquisition, and how it is turned."""

import numpy as np

from nfpr.arrays import Labels, Real
from nfpr.directions import spherical_basis, unit
from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import COORDINATES
from nfpr.io.campaign.schema import HullSection, ReadingsSection
from nfpr.io.parsing.header import column_key
from nfpr.measurement.hull import Hull
from nfpr.units import parse_length

_NEEDED = {
    "sphere": ("r", "theta", "phi"),
    "cylinder": ("r", "phi", "z"),
    "plane": ("x", "y", "z"),
    "free": ("x", "y", "z", "nx", "ny", "nz", "px", "py", "pz"),
}


def place(
    variables: dict[str, Real | Labels],
    rows: int,
    hull: HullSection,
    section: ReadingsSection,
    frequency_hz: float | None,
) -> Hull:
    """The probe's frame at each row. What the campaign file fixes overrides any column."""
    fixed = {"r": hull.radius, "z": hull.z}
    given = {
        name: parse_length(text, frequency_hz) for name, text in fixed.items() if text is not None
    }
    for title, value in section.fixed.items():
        if (entry := COORDINATES.get(column_key(title))) is None:
            raise InputError(f"fixed.{title} is no coordinate with a unit, such as theta_deg")
        given[entry[0]] = entry[1] * value
    known = variables | {name: np.full(rows, value) for name, value in given.items()}
    for name in _NEEDED[hull.shape]:
        if name not in known:
            title = next(key for key, (quantity, _) in COORDINATES.items() if quantity == name)
            where = {"r": "hull.radius", "z": "hull.z"}.get(name, f"fixed.{title}")
            raise InputError(
                f"a {hull.shape} needs {title} at each stop, or the key {where}. "
                f"The readings give: {', '.join(variables) or 'nothing'}"
            )
    frames = _frames(hull.shape, [known[name] for name in _NEEDED[hull.shape]])
    return frames.rolled(known.get("roll", np.zeros(rows)) + _named_rolls(known, section.rolls))


def _frames(shape: str, coordinates: list[Real]) -> Hull:
    if shape in ("plane", "free"):
        positions, *vectors = np.split(np.column_stack(coordinates), len(coordinates) // 3, axis=1)
        if shape == "plane":
            return Hull.through(positions, np.broadcast_to([0, 0, -1.0], positions.shape))
        pointings = Hull.through(positions, vectors[0]).pointings
        across = vectors[1] - np.sum(vectors[1] * pointings, axis=1, keepdims=True) * pointings
        if (np.linalg.norm(across, axis=1) <= 0.99 * np.linalg.norm(vectors[1], axis=1)).any():
            raise InputError("px, py, pz must be at right angles to nx, ny, nz at each stop")
        return Hull(positions, pointings, unit(across))
    radii, first, second = coordinates
    if radii.min() <= 0:
        raise InputError("the radius must be positive")
    theta, phi = (first, second) if shape == "sphere" else (90.0, first)
    radial, theta_hat, _ = spherical_basis(np.radians(theta), np.radians(phi))
    lift = np.outer(second, [0, 0, shape == "cylinder"])
    return Hull(radii[:, None] * radial + lift, -radial, theta_hat)


def _named_rolls(known: dict[str, Real | Labels], rolls: dict[str, float]) -> Real | float:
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
