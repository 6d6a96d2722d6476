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

NO_SEARCH = [
    (job.checks, "suspicions", lambda *_: []),
    # The probe's own errors are among the terms, and are weighed together with the range's.
    (job, "offered", lambda *_: ()),
    (job, "likely_mistake", lambda *_: None),
]


def seconds(scan, sources, searches):
    with ExitStack() as stack:
        for module, name, stand_in in [] if searches else NO_SEARCH:
            stack.enter_context(patch.object(module, name, stand_in))
        return best_time(lambda: nfpr.transform(scan, sources, keep_all=not searches), 1)[0]


def main():
    grid = nfpr.Hull.regular_sphere(4 * WAVELENGTH_M, 5)
    coherent = replace(nfpr.Probe.single().scan(grid, FREQUENCY_HZ), groups=None)
    for name, (scan, sources) in {
        "L-probe on a spiral": (scan_of(L_PROBE, SPIRAL), SOURCES),
        "L-probe on a grid": (scan_of(L_PROBE, grid), SOURCES),
        "coherent sphere": (measure(ANTENNA, coherent, 1e-3), None),
        "coherent plane": (simulate(81, None)[1], None),
    }.items():
        runs = [[seconds(scan, sources, s) for s in (False, True)] for _ in range(4)]
        bare, whole = np.min(runs, axis=0)
        print(f"{name}, {len(scan)} rows: {whole:.2f} s, {whole / bare - 1:+.0%}", flush=True)


if __name__ == "__main__":
    main()
