"""``figures.csv``: the figures of merit, with one row for each frequency and state."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from nfpr.io.parsing.table import as_cells
from nfpr.transformation.reconstruction import case_of
from nfpr.transformation.result import Result
from nfpr.transformation.wording.tabulation import record_of

FIGURES_FILE = "figures.csv"


def write_figures(result: Result, path: Path) -> None:
    """Write the table. Each row names the antenna, so that the files of a batch can be joined."""
    records = [record_of(solution) for solution in result.solutions]
    for frequency_hz, state in map(case_of, result.failures):
        named = {"state": state or result.states[0]} if result.states else {}
        records.append({"frequency_hz": frequency_hz, **named, "verdict": "unreliable"})
    table = pd.DataFrame(records).sort_values("frequency_hz", kind="stable")
    if result.states:
        table["state"] = label_cells(table["state"])
    table["frequency_hz"] = table["frequency_hz"].map("{:.12g}".format)
    for key in ("antenna", "serial_number"):
        text = result.details.get(key)
        table[key] = text and as_cells(np.array([text]))[0]
    table.to_csv(path, index=False, float_format="%.6g", errors="replace")


def label_cells(labels: Iterable[str]) -> list[str]:
    """Labels that a spreadsheet takes for no formula. A signed number such as -30 is none."""
    texts = list(labels)
    cells = zip(texts, as_cells(np.array(texts)).tolist(), strict=True)
    return [text if re.fullmatch(r"-\d+(\.\d+)?", text) else cell for text, cell in cells]
