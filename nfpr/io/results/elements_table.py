"""``elements.csv``: one row for each element, state and frequency."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nfpr.diagnosis.elements import Elements
from nfpr.io.results.figures_table import label_cells

ELEMENTS_FILE = "elements.csv"


def write_elements(arrays: Sequence[Elements], path: Path) -> None:
    """Write the table."""
    tables = []
    for found in arrays:
        solution = found.solution
        table = found.table.assign(name=label_cells(found.table["name"]))
        table["frequency_hz"] = f"{solution.frequency_hz:.12g}"
        if solution.state is not None:
            table["state"] = label_cells([solution.state])[0]
        tables.append(table)
    pd.concat(tables).to_csv(path, index=False, float_format="%.6g", errors="replace")
