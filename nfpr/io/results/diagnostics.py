"""``currents.csv`` and ``modes.csv``: where the antenna radiates from, and in which modes."""

from pathlib import Path

import numpy as np
import pandas as pd

from nfpr.farfield.modes import SphericalModes
from nfpr.io.results.figures_table import label_cells
from nfpr.transformation.result import Result, Solution

DIAGNOSTIC_FILES = ("currents.csv", "modes.csv")


def write_diagnostics(result: Result, folder: Path) -> None:
    """Write both files, with all frequencies and states."""
    for name, table in zip(DIAGNOSTIC_FILES, (_currents, _modes), strict=True):
        tables = [table(solution) for solution in result.solutions]
        if result.states:
            cells = label_cells(str(solution.state) for solution in result.solutions)
            tables = [part.assign(state=cell) for part, cell in zip(tables, cells, strict=True)]
        pd.concat(tables).to_csv(folder / name, index=False, float_format="%.10g")


def _currents(solution: Solution) -> pd.DataFrame:
    positions = dict(
        zip(("x_m", "y_m", "z_m"), solution.antenna.dipoles.positions_m.T, strict=True)
    )
    table = {"frequency_hz": solution.frequency_hz, **positions}
    for letter, unit, densities in zip(
        "jm", ("a_per_m", "v_per_m"), solution.currents, strict=True
    ):
        for axis, values in zip("xyz", densities.T, strict=True):
            table[f"{letter}{axis}_re_{unit}"] = values.real
            table[f"{letter}{axis}_im_{unit}"] = values.imag
    return pd.DataFrame(table)


def _modes(solution: Solution) -> pd.DataFrame:
    modes: SphericalModes = solution.modes
    degrees, orders = np.meshgrid(np.arange(modes.degree + 1), modes.orders, indexing="ij")
    exists = (degrees > 0) & (np.abs(orders) <= degrees)
    te_w, tm_w = np.abs(modes.coefficients[:, exists]) ** 2
    table = {"frequency_hz": solution.frequency_hz, "n": degrees[exists], "m": orders[exists]}
    return pd.DataFrame(table | {"te_power_w": te_w, "tm_power_w": tm_w}).sort_values(["n", "m"])
