"""The CPU time of each further state of 32 against the first one's, and their accuracy.

python -m benchmarks.states [SEED [CASE ...]]
"""

import os
import sys
from dataclasses import replace

import numpy as np

import nfpr
from nfpr.simulation.coupling import Coupling
from nfpr.simulation.ranges import Range
from tests.support import ROOT, components, rd_db

STATES, CHECKED = 32, 4
SPHERE = Range(shape="sphere", distance_m=0.2)
CABLES = (1, 1.1 * np.exp(1.2j), 0.9 * np.exp(-2.3j))


def cases(seed):
    """The manual's array, in beams that spiral out to 45°."""
    angles = zip(np.linspace(0, 45, STATES), 137.5 * np.arange(STATES) % 360, strict=True)
    aims = {f"{number:02}": aim for number, aim in enumerate(angles)}
    plane = replace(nfpr.read_scenario(ROOT / "data/array.toml"), states=aims, seed=seed)
    sphere = replace(plane, geometry=SPHERE, hull=nfpr.Hull.regular_sphere(0.2, 7.5))
    errors = replace(plane.errors, coupling=Coupling(0.014, 6e-5), channel_factors=CABLES)
    return {"plane": plane, "sphere": sphere, "uncalibrated": replace(sphere, errors=errors)}


def timed(scan, probe):
    start = sum(os.times()[:4])
    result = nfpr.transform(scan, probe=probe)
    return sum(os.times()[:4]) - start, result


def error_db(solution, antenna):
    """The RD of the pattern in its valid region."""
    true = antenna.at(solution.frequency_hz).pattern().on_grid(2)
    valid = solution.pattern.valid_region.contains(true.theta_deg, true.phi_deg)
    weights = valid * np.sqrt(np.abs(np.sin(np.radians(true.theta_deg))))
    return rd_db(components(solution.pattern.on_grid(2)) * weights, components(true) * weights)


def measure(name, scenario):
    scans, antennas = scenario.scans(), scenario.antennas()
    first_s = min(timed(scans[0], scenario.probe)[0] for _ in range(2))
    all_s, result = timed(nfpr.Scan.join(scans), scenario.probe)
    further_s = (all_s - first_s) / (STATES - 1)
    reliable = sum(solution.verdict == "reliable" for solution in result.solutions)
    print(
        f"{name}: first state {first_s:.2f} s, each further one {further_s:.2f} s, ratio "
        f"{further_s / first_s:.2f} (target 0.33); {reliable} of {STATES} reliable"
    )
    for scan in scans[:: -STATES // CHECKED]:
        alone = timed(scan, scenario.probe)[1].at()
        errors = [
            f"{error_db(found, antennas[alone.state]):.1f} dB ({found.pattern_error_db:.1f} stated)"
            for found in (result.at(state=alone.state), alone)
        ]
        print("  state {}: {} among the others, {} alone".format(alone.state, *errors), flush=True)


def main(seed, names):
    scenarios = cases(seed)
    for name in names or scenarios:
        measure(name, scenarios[name])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 102, sys.argv[2:])
