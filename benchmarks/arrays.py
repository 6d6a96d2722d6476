"""Elements and absolute levels of coupled arrays, against NEC-2.

python -m benchmarks.arrays [FIRST_SEED]
"""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np

import nfpr
from tests import nec_arrays as arrays

SIZES = ((4, 4), (4, 6), (6, 6), (8, 8))
FAULTY_UNITS, FAULTS_EACH = 1, 3


def one_design(folder, size, shape, ohms, random):
    """A good unit's errors, and what is named of the faulty units against it."""
    spacing, behind = random.uniform(0.5, 0.7), random.uniform(0.2, 0.3)
    positions = arrays.places(*size, spacing)
    volts = np.exp(-2j * np.pi * positions[:, :2] @ random.uniform(-0.25, 0.25, 2))
    drives = [arrays.with_faults(volts, n, random) for n in (0, *[FAULTS_EACH] * FAULTY_UNITS)]
    rows = arrays.l_probe_rows(shape, positions)
    units = arrays.measured(
        folder, positions, [v for v, _ in drives], rows, random, ohms, behind=behind
    )
    good, *others = (nfpr.transform(unit.scan) for unit in units)
    name = f"{shape:6} {size[0]}x{size[1]} {spacing:.2f} λ {ohms:2} Ω"
    if good.verdict == "unreliable":
        print(f"{name}: the good unit's scan is unreliable", flush=True)
        return np.zeros(4, dtype=int)
    layout = nfpr.Layout.grid(size, (spacing, spacing))
    found = nfpr.find_elements(good, layout)
    errors = np.array(arrays.weight_errors(found, units[0].currents))
    margins = found.table[["amplitude_uncertainty_db", "phase_uncertainty_deg"]].to_numpy().T
    counts = np.zeros(4, dtype=int)
    for result, (_, faulty) in zip(others, drives[1:], strict=True):
        named = (nfpr.find_elements(result, layout, against=good).table["fault"] != "").to_numpy()
        hits = named[faulty].sum()
        counts += hits, len(faulty), named.sum() - hits, len(named) - len(faulty)
    rms_db, rms_deg = np.sqrt(np.mean(errors**2, axis=1))
    print(
        f"{name}: {rms_db:.2f} dB {rms_deg:.1f}°, "
        f"{np.mean(np.abs(errors) <= margins):.0%} within ±, {len(found.faults)} blamed alone; "
        "named {} of {}, blamed {} of {};".format(*counts),
        *(result.verdict for result in (good, *others)),
        flush=True,
    )
    return counts


def main(first_seed):
    seeds = itertools.count(first_seed)
    with tempfile.TemporaryDirectory() as folder:
        for shape in ("sphere", "plane"):
            random = np.random.default_rng(next(seeds))
            errors = arrays.level_errors_db(Path(folder), arrays.places(5, 5, 0.6), shape, random)
            print(
                shape, *(f"{way} {key} {db:+.2f}" for (way, key), db in errors.items()), sep="\n  "
            )
        counts = sum(
            one_design(Path(folder), size, shape, ohms, np.random.default_rng(next(seeds)))
            for size, shape, ohms in itertools.product(SIZES, ("plane", "sphere"), (50, 0))
        )
    print("Named {} of {} faults, and blamed {} of {} good elements".format(*counts))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
