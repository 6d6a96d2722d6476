"""What the search for faults of the range costs a clean scan.

Each scan is transformed as it is, and with that search taken out of the job.
"""

from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from calibration import ANTENNA, L_PROBE, SOURCES, SPIRAL, scan_of
from common import FREQUENCY_HZ, WAVELENGTH_M, best_time
from planes import simulate

import nfpr
from nfpr.simulation.measure import measure
from nfpr.transformation import job

NO_SEARCH = {
    "suspicions": lambda *_: [],
    "without_outliers": lambda fitted, _: (fitted, np.ones(len(fitted.scan), dtype=bool), ()),
    "without_slow": lambda fitted, _: (fitted, job.SlowFaults()),
    "likely_mistakes": lambda *_: [],
    # An array's own faults are weighed together with drift and compression.
    "channels_of": lambda *_: None,
}


def seconds(scan, sources, stand_ins):
    with ExitStack() as stack:
        for name, stand_in in stand_ins.items():
            stack.enter_context(patch.object(job, name, stand_in))
        return best_time(lambda: nfpr.transform(scan, sources), 1)[0]


def main():
    grid = nfpr.Hull.regular_sphere(4 * WAVELENGTH_M, 5)
    coherent = replace(nfpr.Probe.single().scan(grid, FREQUENCY_HZ), groups=None)
    for name, (scan, sources) in {
        "L-probe on a spiral": (scan_of(L_PROBE, SPIRAL), SOURCES),
        "L-probe on a grid": (scan_of(L_PROBE, grid), SOURCES),
        "coherent sphere": (measure(ANTENNA, coherent, 1e-3), None),
        "coherent plane": (simulate(81, None)[1], None),
    }.items():
        runs = [[seconds(scan, sources, s) for s in (NO_SEARCH, {})] for _ in range(4)]
        bare, whole = np.min(runs, axis=0)
        print(f"{name}, {len(scan)} rows: {whole:.2f} s, {whole / bare - 1:+.0%}", flush=True)


if __name__ == "__main__":
    main()
