"""``remeasure.csv``: the stops whose readings were left out, in the form of a plan's stop list."""

from pathlib import Path

import numpy as np
import pandas as pd

from nfpr.io.results.figures_table import label_cells
from nfpr.measurement.scan import Scan
from nfpr.transformation.result import Result

REMEASURE_FILE = "remeasure.csv"
_FORMULA_MARKS = ("=", "+", "-", "@")


def write_stops_again(result: Result, path: Path) -> None:
    """One row for each acquisition that was rejected at any frequency. With none, no file."""
    scan, rows = result.scan, []
    for solution in result.solutions:
        here = np.flatnonzero(result.rows_of(solution))
        rows += [here[rejection.rows[0]] for rejection in solution.rejected]
    if not rows:
        return
    stops = _coordinates(scan).iloc[sorted(rows)]
    # A spreadsheet would take such a name for a formula.
    files = [str(file) for file in scan.row_files[stops.index]]
    stops = stops.assign(file=["./" * file.startswith(_FORMULA_MARKS) + file for file in files])
    if scan.states is not None:
        stops = stops.assign(state=label_cells(scan.states[stops.index]))
    distinct = ~stops.duplicated()
    if scan.lines is not None and scan.lines[stops.index].any():
        stops = stops.assign(line=scan.lines[stops.index])
    stops[distinct].to_csv(path, index=False, float_format="%.10g")


def _coordinates(scan: Scan) -> pd.DataFrame:
    """The positioner's axes or, if those are unknown, each row's place and polarisation."""
    if scan.coordinates is None:
        titles = ["x_m", "y_m", "z_m", "px", "py", "pz"]
        table = pd.DataFrame(np.hstack([scan.positions_m, scan.polarisations]), columns=titles)
    else:
        table = pd.DataFrame(scan.coordinates)
        fixed = [name for name in ("r_m", "z_m") if name in table and table[name].nunique() == 1]
        table = table.drop(columns=fixed)
    lengths = [name for name in table if name.endswith("_m")]
    table[lengths] *= 1e3
    return table.rename(columns={name: f"{name}m" for name in lengths}).round(9)
