"""``far_field.csv``: patterns on a θ × φ grid."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from nfpr.farfield.pattern import Pattern


def write_pattern_csv(patterns: Iterable[Pattern], step_deg: float, path: Path) -> None:
    """Write one pattern after the other, each with φ running fastest."""
    with path.open("w", newline="") as file:
        for number, pattern in enumerate(patterns):
            grid = pattern.on_grid(step_deg)
            table = {
                "frequency_hz": f"{pattern.frequency_hz:.12g}",
                "theta_deg": grid.theta_deg.ravel(),
                "phi_deg": grid.phi_deg.ravel(),
                "e_theta_re": grid.e_theta.real.ravel(),
                "e_theta_im": grid.e_theta.imag.ravel(),
                "e_phi_re": grid.e_phi.real.ravel(),
                "e_phi_im": grid.e_phi.imag.ravel(),
                "directivity_dbi": pattern.directivity_dbi(grid.magnitude).ravel(),
            }
            pd.DataFrame(table).to_csv(file, header=number == 0, index=False, float_format="%.9g")
