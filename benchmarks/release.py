"""Whole commands on measured and NEC-2 scans, against another version.

NFPR_BASELINE names its checkout, and NFPR_REFERENCE_DATA the data. It gets a tight surface, since
release 0.1.0 needs one, and this version gets none.
"""

import os
import sys
import tempfile
from pathlib import Path

from scale import timed

CASES = {
    "yagi-l-probe/scan.csv": "sphere:0.165",
    "lens-horn-x/plane-9/coherent.csv": "plane:0.18x0.18",
    "lens-horn-x/plane-9/l.csv": "plane:0.18x0.18",
    "range-horn/coherent.csv": "sphere:0.15",
    "range-horn/l.csv": "sphere:0.15",
    "range-patch/l.csv": "sphere:0.25",
    "reflector-8ghz/l.csv": "sphere:0.35",
}


def main():
    for name in sys.argv[1:] or CASES:
        path = Path(os.environ["NFPR_REFERENCE_DATA"], "cases", name).resolve()
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "nfpr", "transform", path, "--no-plots", "-o"]
            earlier = [*command, Path(folder, "before"), "--sources", CASES[name]]
            before = timed(earlier, os.environ["NFPR_BASELINE"])[0]
            seconds = timed([*command, Path(folder, "now")], Path(__file__).parents[1])[0]
        print(f"{name}: {seconds:.1f} s, {seconds / before:.2f}× the baseline's", flush=True)


if __name__ == "__main__":
    main()
