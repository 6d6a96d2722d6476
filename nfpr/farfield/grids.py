"""The pattern on a grid of any coordinates."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from nfpr.arrays import Mask, Real
from nfpr.errors import InputError
from nfpr.farfield.coordinates import TITLES, Coordinates, directions_deg, require_coordinates
from nfpr.farfield.field import FarField
from nfpr.farfield.figures import Measurable
from nfpr.runtime.memory import require_memory

if TYPE_CHECKING:
    import pandas as pd


def on_a_grid(
    pattern: Measurable, coordinates: Coordinates, step_deg: float
) -> tuple[Real, Real, FarField, Mask]:
    """The two coordinates, the field in the shape (first, second), and which nodes are directions.

    The grid covers the sphere, or the half of it that an aperture faces.
    """
    require_coordinates(coordinates)
    if not isinstance(step_deg, int | float) or not 0.05 <= step_deg <= 90:
        raise InputError(f"the step must lie between 0.05 and 90 degrees, not {step_deg!r}")
    require_memory(800 * 64800 / step_deg**2, f"A grid of {step_deg}°", "Take a larger step.")
    reach = 90 if pattern.front_only and pattern.facing[2] > 1 - 1e-12 else 180
    spans = {
        "theta-phi": ((0, reach), (0, 360)),
        "az-el": ((-reach, reach), (-90, 90)),
        "el-az": ((-90, 90), (-reach, reach)),
        "uv": ((-1, 1), (-1, 1)),
    }[coordinates]
    step = math.radians(step_deg) if coordinates == "uv" else step_deg
    first, second = (
        (step * np.arange(math.ceil(low / step - 1e-9), high / step + 1e-9)).round(9) + 0.0
        for low, high in spans
    )
    exists = np.hypot(first[:, None], second) <= (1 if coordinates == "uv" else np.inf)
    if coordinates == "theta-phi":
        return first, second, pattern.at(first[:, None], second), exists
    return first, second, pattern.at(*directions_deg(coordinates, first[:, None], second)), exists


def tabulated(pattern: Measurable, coordinates: Coordinates, step_deg: float) -> "pd.DataFrame":
    """The table that ``Pattern.to_dataframe`` describes."""
    import pandas as pd

    *lines, field, exists = on_a_grid(pattern, coordinates, step_deg)
    titles = (title for title, _ in TITLES[coordinates])
    columns: dict[str, Any] = dict(zip(titles, np.meshgrid(*lines, indexing="ij"), strict=True))
    if coordinates == "theta-phi":
        parts = {"e_theta": field.e_theta, "e_phi": field.e_phi}
    elif coordinates == "uv":
        parts = dict(zip(("e_x", "e_y"), field.ludwig3(), strict=True))
    else:
        parts = dict(zip(("e_azimuth", "e_elevation"), field.ludwig2(coordinates), strict=True))
    for name, part in parts.items():
        columns |= {f"{name}_re": part.real, f"{name}_im": part.imag}
    columns["directivity_dbi"] = pattern.directivity_dbi(field.magnitude)
    columns["valid"] = pattern.valid_region.contains(field.theta_deg, field.phi_deg).astype(int)
    return pd.DataFrame({title: values[exists] for title, values in columns.items()})
