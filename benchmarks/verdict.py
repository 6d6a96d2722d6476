"""How well the verdict and the error estimate match the truth, over mixed simulations.

Arguments: the first seed and the number of simulations (default 2000 and 600). The estimate
was developed on seeds below 2000.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import FREQUENCY_HZ, WAVELENGTH_M

import nfpr
from nfpr.retrieval.groups import deviation
from nfpr.simulation import antennas
from nfpr.simulation.measure import RangeErrors, measure
from nfpr.simulation.scenario import LAYOUTS, enclosing_sphere

ANTENNAS = [
    antennas.Dipole(1.25 * WAVELENGTH_M),
    antennas.Horn(*WAVELENGTH_M * np.array([1.4, 1.1, 2]), position_m=(0, 0, 0.3 * WAVELENGTH_M)),
    antennas.Patch(0.33 * WAVELENGTH_M, 0.4 * WAVELENGTH_M, position_m=(0.3 * WAVELENGTH_M, 0, 0)),
    antennas.Array((4, 3), 0.5 * WAVELENGTH_M, (25, 40), ((1, 2),)),
    antennas.Aperture(2.2 * WAVELENGTH_M),
]
FAULTS = ["white", "white", "white", "position", "channels", "small surface", "echo and drift"]


def simulate(seed):
    random = np.random.default_rng(seed)
    virtual, fault = ANTENNAS[random.integers(len(ANTENNAS))], random.choice(FAULTS)
    antenna = antennas.randomly_turned(virtual, FREQUENCY_HZ, random)
    radius_m = virtual.radius_m(FREQUENCY_HZ)
    probe = LAYOUTS[random.choice(["diagonal", "l-shaped"])](
        random.uniform(0.4, 1.5) * WAVELENGTH_M
    )
    errors, severity = (
        RangeErrors(noise_to_signal=10 ** random.uniform(-4, -1.3)),
        10 ** random.uniform(-1.7, 0),
    )
    sources = enclosing_sphere(radius_m, FREQUENCY_HZ)
    if fault == "position":
        errors = replace(errors, position_error_m=0.03 * severity * WAVELENGTH_M)
    elif fault == "channels":
        offsets = np.exp(severity * random.normal(size=(len(probe.elements), 2)) @ [0.12, 0.35j])
        errors = replace(errors, channel_factors=tuple(offsets / offsets[0]))
    elif fault == "small surface":
        sources = nfpr.SphereSources(random.uniform(0.15, 0.8) * radius_m)
    elif fault == "echo and drift":
        errors = replace(errors, echo_db=-15 + 20 * np.log10(severity), drift_db=severity)
    degree = 2 * np.pi * radius_m / WAVELENGTH_M + 4
    rows = 2 * degree * (degree + 2) * 2 ** random.uniform(-0.5, 2.5)
    hull = nfpr.Hull.uniform_sphere(
        radius_m + random.uniform(1, 4) * WAVELENGTH_M, round(rows / 2 / len(probe.elements))
    )
    scan = measure(antenna, probe.scan(hull, FREQUENCY_HZ), errors, random)
    found = nfpr.transform(scan, sources).at()
    missed_db = found.figures.directivity_dbi - antenna.pattern().figures.directivity_dbi
    return {
        "seed": seed,
        "fault": fault,
        "rd_db": 20 * np.log10(deviation(found.readings, antenna.readings(scan))),
        "estimate_db": found.estimated_error_db,
        "verdict": str(found.verdict),
        "directivity_covered": abs(missed_db) <= found.directivity_uncertainty_db,
    }


def main():
    first, count = map(int, sys.argv[1:] or (2000, 600))
    table = pd.DataFrame(map(simulate, range(first, first + count)))
    reliable, white = table.verdict == "reliable", table[table.fault == "white"]
    print(table.verdict.value_counts().to_string())
    print(f"worst RD of a reliable result: {table.rd_db[reliable].max():.1f} dB")
    print(f"reliable among RD below -40 dB: {reliable[table.rd_db < -40].mean():.1%}")
    close, covered = (white.estimate_db - white.rd_db).abs() <= 6, table.directivity_covered
    print(f"white noise, estimate within 6 dB: {close.mean():.1%}")
    print(f"reliable, directivity within its uncertainty: {covered[reliable].mean():.1%}")
    print("estimate minus RD, in dB:")
    print((table.estimate_db - table.rd_db).groupby(table.fault).describe().round(1).to_string())


if __name__ == "__main__":
    main()
