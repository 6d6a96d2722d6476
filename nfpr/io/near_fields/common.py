"""What the near-field formats come down to."""

from dataclasses import dataclass, field, replace

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.directions import spherical_basis


@dataclass(frozen=True, eq=False)
class NearField:
    """One row for each component at each point and frequency.

    Attributes:
        frequencies_hz: NaN if the file does not say. One number holds for all rows.
        positions_m: z is NaN on a plane whose distance is not stated.
        values: NaN where a simulator has no solution.
        lacks_radius: The positions are unit vectors, on a sphere whose radius is not stated.
        coordinates: A positioner's axes, by titles such as ``theta_deg``.
        notes: What the user should know of the file.
        lacks_unit: The positions are in a unit that is not stated.
    """

    frequencies_hz: Real | float
    positions_m: Real
    polarisations: Real
    values: Complex
    lines: Integer
    lacks_radius: bool = False
    coordinates: dict[str, Real] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    lacks_unit: bool = False


def of_components(
    frequencies_hz: Real | float, positions_m: Real, axes: Real, values: Complex, lines: Integer
) -> NearField:
    """The field of ``values`` (points, components) along ``axes`` ([points,] components, 3)."""
    points, size = values.shape
    return NearField(
        np.repeat(np.broadcast_to(frequencies_hz, points), size),
        np.repeat(positions_m, size, axis=0),
        np.broadcast_to(axes, (points, size, 3)).reshape(-1, 3),
        values.ravel(),
        np.repeat(lines, size),
    )


def on_sphere(
    frequencies_hz: Real | float,
    theta_deg: Real,
    phi_deg: Real,
    components: dict[str, Complex],
    lines: Integer,
) -> NearField:
    """The field of components called theta, phi, x, y or z, on a sphere of unknown radius."""
    radial, *tangents = spherical_basis(*np.radians([theta_deg, phi_deg]))
    known = dict(zip(("theta", "phi", *"xyz"), [*tangents, *np.eye(3)], strict=True))
    axes = np.stack([np.broadcast_to(known[name], radial.shape) for name in components], axis=1)
    found = of_components(
        frequencies_hz, radial, axes, np.column_stack([*components.values()]), lines
    )
    theta_deg, phi_deg = np.repeat([theta_deg, phi_deg], len(components), axis=1)
    return replace(
        found, lacks_radius=True, coordinates={"theta_deg": theta_deg, "phi_deg": phi_deg}
    )
