"""What the stops that close a seam gain, and whether a plan's layout has seams.

Arguments: ``closing`` or ``layouts`` (default both). Run it with ``python -m benchmarks.seams``.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import nfpr
from nfpr.retrieval.assessment.findings import Topic
from nfpr.simulation.forecast import ANTENNAS, Forecaster
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.ranges import Range
from nfpr.simulation.request import PlanRequest
from tests.seams import PLANE, closed, slanted_horn, stops_of, summed_up
from tests.support import FREQUENCY_HZ, random_antenna, rd_db

RUNS = 12


def cloud(seed):
    return random_antenna(seed, 1.5, 60)


def closing():
    untied, sphere = replace(PLANE, staggered=False), Range(shape="sphere", distance_m=4)
    linked = replace(untied, link_every=16)
    without_a_belt = stops_of(sphere, 250).query("abs(theta_deg - 90) > 18")
    cases = {
        "plane, gap": (PLANE, stops_of(PLANE, 100).query("abs(x_mm) > 1100"), slanted_horn, 1e-2),
        "plane, no links": (untied, stops_of(untied, 100), slanted_horn, 3e-3),
        "plane, few links": (linked, stops_of(linked, 100), slanted_horn, 5e-3),
        "sphere, gap": (sphere, without_a_belt, cloud, 1e-2),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (geometry, stops, antenna, noise) in cases.items():
            path = Path(folder) / "remeasure.csv"
            runs = [closed(geometry, stops, antenna(n), noise, n, path) for n in range(RUNS)]
            runs = [run for run in runs if run]
            gains_db = [before - after for *_, before, after in runs]
            count, promised_db, gained_db = summed_up(runs)
            print(
                f"{name}: found in {len(runs)} of {RUNS}, {len(stops)} + {count:.0f} acquisitions, "
                f"promised {promised_db:.1f} dB, gained {gained_db:.1f} dB "
                f"({min(gains_db):.0f} to {max(gains_db):.0f})",
                flush=True,
            )


def layouts():
    sphere = Range(shape="sphere", distance_m=4)
    cylinder = Range(shape="cylinder", distance_m=3, extent_m=(7, 0))
    plane = Range(shape="plane", distance_m=3, extent_m=(8, 8))
    for name, geometry in {
        "spiral": sphere,
        "spiral, staggered": replace(sphere, staggered=True),
        "cylinder, linked": cylinder,
        "cylinder, staggered": replace(cylinder, staggered=True),
        "plane, linked": replace(plane, link_every=4),
        "plane, staggered": plane,
    }.items():
        request = PlanRequest(
            frequency_hz=FREQUENCY_HZ,
            antenna_diameter_m=1.8,
            geometry=geometry,
            errors=RangeErrors(noise_to_signal=1e-2),
            target_error_db=-40,
            layouts=(),
            spacings_m=(),
        )
        planned = request.scenario(nfpr.Probe.l_shaped(1.0), geometry.hull(64))
        errors_db, seams = [], 0
        for number in range(2 * ANTENNAS):
            antenna = Forecaster(request)._antenna(planned, number)
            (scan,) = replace(planned, antenna=antenna, seed=number).scans()
            found = nfpr.transform(scan, planned.sources, probe=planned.probe).at()
            errors_db.append(rd_db(found.readings, antenna.at(FREQUENCY_HZ).readings(scan)))
            seams += any(finding.topic is Topic.WEAK_SEAM for finding in found.findings)
        print(
            f"{name}: {len(scan)} rows, mean RD {np.mean(errors_db):.1f} dB, "
            f"worst {max(errors_db):.1f} dB, {seams} seams",
            flush=True,
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("closing", "layouts"):
        globals()[part]()
