"""``remeasure.csv``: the stops to take again or to add, in the form of a plan's stop list."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nfpr.io.results.figures_table import label_cells
from nfpr.measurement.scan import Scan
from nfpr.retrieval.assessment.findings import Topic
from nfpr.transformation.result import Result, Solution

REMEASURE_FILE = "remeasure.csv"
_FORMULA_MARKS = ("=", "+", "-", "@")


def write_stops_again(result: Result, path: Path) -> None:
    """The acquisitions that were rejected at any frequency, then the stops that close seams.

    With neither, no file.
    """
    scan, rows, seams = result.scan, [], []
    for solution in result.solutions:
        here = np.flatnonzero(result.rows_of(solution))
        rows += [here[rejection.rows[0]] for rejection in solution.rejected]
        found = [finding for finding in solution.findings if finding.topic is Topic.WEAK_SEAM]
        seams += [_closing(result, solution, finding.facts) for finding in found]
    tables = [_rejected(scan, rows)] if rows else []
    if seams:
        new = pd.concat(seams)
        digits = len(str(len(new)))
        names = [f"remeasure/{number + 1:0{digits}d}.csv" for number in range(len(new))]
        tables.append(new.assign(file=names))
    if tables:
        pd.concat(tables).to_csv(path, index=False, float_format="%.10g")


def _closing(result: Result, solution: Solution, facts: dict[str, Any]) -> pd.DataFrame:
    """The new stops of one solution. Their files are yet to be named."""
    scan, pairs = result.scan, np.flatnonzero(result.rows_of(solution))[facts["between"]]
    table = _coordinates(scan)
    halfway = table.to_numpy()[pairs].mean(axis=1)
    if scan.coordinates is None:
        halfway = facts["firsts"] * [1e3, 1e3, 1e3, 1, 1, 1]
    stops = pd.DataFrame(halfway.round(6) + 0.0, columns=table.columns).assign(file="")
    if scan.states is not None:
        stops = stops.assign(state=label_cells(scan.states[pairs[:, 0]]))
    if len(scan.sweep_hz) > 1:
        stops = stops.assign(seam_at_hz=solution.frequency_hz)
    return stops.assign(expected_gain_db=facts["gains_db"].round(1))


def _rejected(scan: Scan, rows: list[int]) -> pd.DataFrame:
    stops = _coordinates(scan).iloc[sorted(rows)]
    # A spreadsheet would take such a name for a formula.
    files = [str(file) for file in scan.row_files[stops.index]]
    stops = stops.assign(file=["./" * file.startswith(_FORMULA_MARKS) + file for file in files])
    if scan.states is not None:
        stops = stops.assign(state=label_cells(scan.states[stops.index]))
    distinct = ~stops.duplicated()
    if scan.lines is not None and scan.lines[stops.index].any():
        stops = stops.assign(line=scan.lines[stops.index])
    return stops[distinct]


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
