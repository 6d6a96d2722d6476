"""How far the RD and its estimate move when a measured table is rounded or shuffled.

NFPR_REFERENCE_DATA names the data. Arguments: parts of the names of the tables to run (default:
all). Run it again with another OMP_NUM_THREADS to compare thread counts.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import nfpr
from nfpr.retrieval.groups import deviation

CASES = Path(os.environ["NFPR_REFERENCE_DATA"]) / "cases"


def variants(path, folder):
    """The scan as it is, with other digits and in another order, and where each row went."""
    scan = nfpr.read_scan(path)
    rows = np.arange(len(scan))
    yield scan, rows
    nfpr.write_scan(scan, copy := folder / "scan.csv")
    table = pd.read_csv(copy)
    table.to_csv(copy, index=False, float_format="%.7g")
    yield nfpr.read_scan(copy), rows
    rows = np.random.default_rng(0).permutation(rows)
    yield scan.select(rows), rows


def main():
    for path in sorted(CASES.rglob("*.csv")):
        name, truth = path.relative_to(CASES).as_posix(), path.with_name("coherent.csv")
        wanted = not sys.argv[1:] or any(part in name for part in sys.argv[1:])
        wanted &= "wire-probe" not in name  # Its coherent table is no truth for its groups.
        if not (wanted and truth.exists() and path.stem.startswith(("l", "arch", "coherent"))):
            continue
        true, figures = nfpr.read_scan(truth).readings, []
        with tempfile.TemporaryDirectory() as folder:
            for scan, rows in variants(path, Path(folder)):
                found = nfpr.transform(scan).at()
                rd_db = 20 * np.log10(deviation(found.readings, true[rows]))
                figures.append((rd_db, found.estimated_error_db))
        (rd_db, estimate_db), moves_db = figures[0], np.ptp(figures, axis=0)
        print(
            f"{name}: RD {rd_db:.1f} dB, moves by {moves_db[0]:.1f}; "
            f"estimate {estimate_db:.1f} dB, moves by {moves_db[1]:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
