"""``figures.csv``: the figures of merit, with one row for each frequency and state."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nfpr.io.parsing.table import as_cells
from nfpr.transformation.result import Result

FIGURES_FILE = "figures.csv"


def write_figures(result: Result, path: Path) -> None:
    """Write the table."""
    table = result.to_dataframe()
    table["frequency_hz"] = table["frequency_hz"].map("{:.12g}".format)
    for key in table.columns.intersection(["state", "scan_loss_state", "antenna", "serial_number"]):
        if (named := table[key].notna()).any():
            table.loc[named, key] = label_cells(table[key][named])
    table.to_csv(path, index=False, float_format="%.6g", errors="replace")


def label_cells(labels: Iterable[str]) -> list[str]:
    """Labels that a spreadsheet takes for no formula. A signed number such as -30 is none."""
    texts = list(labels)
    cells = zip(texts, as_cells(np.array(texts)).tolist(), strict=True)
    return [text if re.fullmatch(r"-\d+(\.\d+)?", text) else cell for text, cell in cells]
