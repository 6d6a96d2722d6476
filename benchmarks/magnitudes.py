"""Magnitudes on two planes: the time against the coherent transform, and a measured lens horn.

The measured part runs if NFPR_REFERENCE_DATA names the data.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import best_time

import nfpr


def both(name, scan, reference=None):
    """Transform the same rows with and without their phases."""
    coherent_s, coherent = best_time(lambda: nfpr.transform(scan).at(), 2)
    seconds, found = best_time(lambda: nfpr.transform(scan, method="magnitude-only").at(), 1)
    reference = reference or coherent
    fields = [s.pattern.at(*np.mgrid[0:15.1:1, 0:360:10]).magnitude for s in (found, reference)]
    level_db = 20 * np.log10(np.abs(np.subtract(*(f / f.max() for f in fields))).max())
    print(
        f"{name}: {found.verdict}, {found.figures.directivity_dbi:.2f} dBi for "
        f"{reference.figures.directivity_dbi:.2f}, levels to 15° within {level_db:.1f} dB; "
        f"{seconds:.1f} s, {seconds / coherent_s:.1f}× the coherent transform",
        flush=True,
    )


def simulated():
    scenario = nfpr.read_scenario(Path(__file__).parents[1] / "data/magnitudes.toml")
    (scan,) = scenario.scans()
    true = scenario.antenna.at(scan.frequencies_hz[0]).readings(scan)
    phased = np.abs(scan.readings) * np.exp(1j * np.angle(true))
    both("The manual's horn", coherent(replace(scan, readings=phased)))


def coherent(scan):
    return nfpr.Scan(
        frequencies_hz=scan.frequencies_hz,
        positions_m=scan.positions_m,
        polarisations=scan.polarisations,
        readings=scan.readings,
    )


def measured():
    from measured import CASES, lens_sweep

    near, far = (nfpr.read_scan(CASES / f"lens-horn-x/plane-{n}/coherent.csv") for n in (0, 9))
    both("Lens horn, 10.3 GHz", coherent(nfpr.Scan.join([near, far])), nfpr.transform(far).at())
    # Only the far plane was saved at other frequencies. Its fit gives the near one, with noise.
    sweep, random = lens_sweep(), np.random.default_rng(0)
    for frequency_hz in sweep.sweep_hz[[0, 7, 23, 30]]:
        far = coherent(sweep.at(frequency_hz))
        reference = nfpr.transform(far).at()
        near = replace(far, positions_m=far.positions_m * [1, 1, 50 / 185])
        readings = reference.antenna.readings(near)
        readings += 3e-3 * np.abs(readings).max() * random.normal(size=(len(near), 2)) @ [1, 1j]
        scan = coherent(nfpr.Scan.join([replace(near, readings=readings), far]))
        both(f"Lens horn, {frequency_hz / 1e9:g} GHz", scan, reference)


if __name__ == "__main__":
    simulated()
    if "NFPR_REFERENCE_DATA" in os.environ:
        measured()
