"""The time of each further state of 32, against the first one's.

python -m benchmarks.states
"""

from dataclasses import replace

import numpy as np

import nfpr
from benchmarks.common import best_time
from tests.support import ROOT

STATES = 32


def main():
    aims = {f"{theta:.1f}": (theta, 0.0) for theta in np.linspace(-30, 30, STATES)}
    scenario = replace(nfpr.read_scenario(ROOT / "data/array.toml"), states=aims)
    scans = scenario.scans()
    first_s, _ = best_time(lambda: nfpr.transform(scans[0], probe=scenario.probe), 2)
    all_s, result = best_time(
        lambda: nfpr.transform(nfpr.Scan.join(scans), probe=scenario.probe), 1
    )
    further_s = (all_s - first_s) / (STATES - 1)
    print(f"First state {first_s:.2f} s, each further one {further_s:.2f} s, {result.verdict}")
    print(f"Ratio {further_s / first_s:.2f}; the target is at most 0.33")


if __name__ == "__main__":
    main()
