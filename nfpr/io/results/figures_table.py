"""``figures.csv``: the figures of merit, with one row for each frequency."""

from pathlib import Path

import numpy as np
import pandas as pd

from nfpr.io.parsing.table import as_cells
from nfpr.transformation.result import Result
from nfpr.transformation.wording.tabulation import record_of

FIGURES_FILE = "figures.csv"


def write_figures(result: Result, path: Path) -> None:
    """Write the table. Each row names the antenna, so that the files of a batch can be joined."""
    records = [record_of(solution) for solution in result.solutions]
    records += [{"frequency_hz": hz, "verdict": "unreliable"} for hz in result.failures]
    table = pd.DataFrame(records).sort_values("frequency_hz")
    table["frequency_hz"] = table["frequency_hz"].map("{:.12g}".format)
    for key in ("antenna", "serial_number"):
        text = result.details.get(key)
        table[key] = text and as_cells(np.array([text]))[0]
    table.to_csv(path, index=False, float_format="%.6g", errors="replace")
