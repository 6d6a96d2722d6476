"""RD and its estimate on measured scans, against the readings with their true phases.

NFPR_REFERENCE_DATA names the data. Arguments: the numbers of the cases to run (default all).
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

import nfpr
from nfpr.retrieval.groups import deviation

PLANE, SPHERE = "plane:0.18x0.18", "sphere:0.35"
CYLINDER = nfpr.CylinderSources(0.35, 0.31, center_m=(0, 0, -0.065))
LENS = [f"lens-horn-x/plane-{n}/{name}.csv" for n in (9, 4, 0) for name in ("coherent", "l")]
CASES = [
    *((name, PLANE, {}) for name in LENS),
    *((f"reflector-8ghz/{name}.csv", SPHERE, {}) for name in ("coherent", "arch", "l")),
    # What each step gives on the hardest case. A chosen rank switches the noise weights off.
    ("reflector-8ghz/l.csv", SPHERE, {"method": "r-projector", "rank": 9650}),
    ("reflector-8ghz/l.csv", SPHERE, {"rank": 9650}),
    ("reflector-8ghz/l.csv", CYLINDER, {}),
]


def main():
    folder = Path(os.environ["NFPR_REFERENCE_DATA"]) / "cases"
    for name, sources, options in [CASES[int(n)] for n in sys.argv[1:]] or CASES:
        start, path = time.perf_counter(), folder / name
        found = nfpr.transform(nfpr.read_scan(path), sources, **options).at()
        error = deviation(found.readings, nfpr.read_scan(path.with_name("coherent.csv")).readings)
        print(
            f"{name}, {sources}, {options}: RD {20 * np.log10(error):.1f} dB, estimate "
            f"{found.estimated_error_db:.1f} dB, {found.verdict}, "
            f"{found.figures.directivity_dbi:.2f} dBi, {time.perf_counter() - start:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
