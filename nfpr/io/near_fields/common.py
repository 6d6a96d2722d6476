"""What the near-field formats come down to."""

from dataclasses import dataclass, field

import numpy as np

from nfpr.arrays import Complex, Integer, Real


@dataclass(frozen=True, eq=False)
class NearField:
    """One row for each component at each point and frequency.

    Attributes:
        frequencies_hz: NaN if the file does not say. One number holds for all rows.
        values: NaN where a simulator has no solution.
        lacks_radius: The positions are unit vectors, on a sphere whose radius is not stated.
        coordinates: A positioner's axes, by titles such as ``theta_deg``.
    """

    frequencies_hz: Real | float
    positions_m: Real
    polarisations: Real
    values: Complex
    lines: Integer
    lacks_radius: bool = False
    coordinates: dict[str, Real] = field(default_factory=dict)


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
