"""Whether the whole ± of a level holds, on NEC-2 arrays with a standard that is off at random.

    python -m benchmarks.levels FIRST_SEED COUNT

Each seed draws a lossy array of dipoles with reflectors, and scans it and a reference antenna with
an ideal probe on a plane, a cylinder or a sphere. The certificate, the two
mismatches and the connections are then off as far as ``Standards`` assumes by default.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import nfpr
from nfpr.transformation.judging.limits import judge
from tests import nec_arrays
from tests.support import FREQUENCY_HZ

HULLS = {
    "plane": nfpr.Hull.plane(9, 9, 2, 0.5),
    "cylinder": nfpr.Hull.cylinder(2.5, 9, 0.5, 12),
    "sphere": nfpr.Hull.regular_sphere(3, 12),
}


def scanned(folder, counts, shape, random, ohms):
    """A unit that is fed with 1 W. On a cylinder it looks across the axis."""
    rows = replace(nfpr.Probe.single().scan(HULLS[shape], FREQUENCY_HZ), groups=None)
    turn = np.eye(3)[[1, 2, 0] if shape == "cylinder" else [0, 1, 2]]
    own = replace(
        rows, positions_m=rows.positions_m @ turn.T, polarisations=rows.polarisations @ turn.T
    )
    places = nec_arrays.places(*counts, random.uniform(0.55, 0.7))
    (unit,) = nec_arrays.measured(folder, places, [np.ones(len(places))], own, random, ohms)
    return unit, replace(rows, readings=unit.scan.readings / np.sqrt(unit.input_w))


def case(seed, folder):
    random, shape = np.random.default_rng(seed), [*HULLS][seed % 3]
    unit, scan = scanned(folder, random.integers(2, 4, 2), shape, random, random.uniform(0, 60))
    known, reference = scanned(folder, (2, 2), shape, random, 0)
    turns = np.exp(2j * np.pi * random.random(2))
    mismatches = 1 - 10 ** (np.array([-25 - 9.5, -25 - 14]) / 20) * turns
    level = 10 ** (random.normal(0, 0.05) / 20) * abs(mismatches[1] / mismatches[0])
    standards = nfpr.Standards(
        reference=reference, reference_gain_dbi=known.gain_dbi + random.normal(0, 0.25)
    )
    result = nfpr.absolute_levels(
        nfpr.transform(replace(scan, readings=level * scan.readings)), standards
    )
    row, efficiency_db = (
        result.to_dataframe().iloc[0],
        10 * np.log10(unit.radiated_w / unit.input_w),
    )
    for key, true, spread in (
        ("gain_dbi", unit.gain_dbi, "gain_total_uncertainty_db"),
        ("total_efficiency_db", efficiency_db, "total_efficiency_total_uncertainty_db"),
        ("directivity_dbi", unit.gain_dbi - efficiency_db, "directivity_uncertainty_db"),
    ):
        false = [nfpr.Limit(key, least=true + 0.1), nfpr.Limit(key, most=true - 0.1)]
        passed = sum(each.outcome == "passed" for each in judge(false, result.solutions, {}))
        yield {
            "figure": key,
            "shape": shape,
            "error": row[key] - true,
            "stated": row[spread],
            "passed": passed,
        }


def summary(rows):
    return pd.Series(
        {
            "cases": len(rows),
            "held_percent": 100 * np.mean(abs(rows.error) <= rows.stated),
            "median_stated_db": rows.stated.median(),
            "needed_db": np.quantile(abs(rows.error), 0.95),
            "false_limits_passed": rows.passed.sum(),
        }
    )


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame(
            [row for seed in range(first, first + count) for row in case(seed, Path(scratch))]
        )
    for keys in (["figure", "shape"], ["figure"]):
        print(table.groupby(keys).apply(summary, include_groups=False).round(2).to_string())
