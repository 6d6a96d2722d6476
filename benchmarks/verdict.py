"""How well the verdict and the error estimate match the truth, over mixed simulations.

Arguments: the first seed and the number of simulations (default 3000 and 200). The estimate
was developed on seeds below 3000.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import FREQUENCY_HZ, WAVELENGTH_M

import nfpr
from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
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
FAULTS = [
    *("white", "white", "white", "position", "channels", "small surface", "loose surface"),
    *("echo and drift", "several echoes", "mount", "misaligned axes", "truncation"),
]
# What may be corrected for each fault. A drift comes with an echo here.
CURES = {
    "channels": {"probe"},
    "echo and drift": {"level_drift_db"},
    "misaligned axes": {"axis_gap_m"},
}


def weak_sources(random, places_m, rows, readings, level_db):
    """The readings of random dipoles at some places, at a level against the antenna's."""
    tangents = np.linalg.qr(random.normal(size=(len(places_m), 3, 3)))[0][:, :2]
    coefficients = random.normal(size=(2 * len(places_m), 2)) @ [1, 1j]
    field = Antenna(FREQUENCY_HZ, Dipoles(places_m, tangents, "electric"), coefficients).readings(
        rows
    )
    return field * 10 ** (level_db / 20) * np.linalg.norm(readings) / np.linalg.norm(field)


def simulate(seed):
    random = np.random.default_rng(seed)
    virtual, fault = ANTENNAS[random.integers(len(ANTENNAS))], str(random.choice(FAULTS))
    antenna = antennas.randomly_turned(virtual, FREQUENCY_HZ, random)
    radius_m = virtual.radius_m(FREQUENCY_HZ)
    probe = LAYOUTS[random.choice(["diagonal", "l-shaped"])](
        random.uniform(0.4, 1.5) * WAVELENGTH_M
    )
    noise, severity = 10 ** random.uniform(-4, -1.3), 10 ** random.uniform(-1.7, 0)
    errors = RangeErrors(noise_to_signal=noise)
    sources = enclosing_sphere(radius_m, FREQUENCY_HZ) if random.random() < 0.5 else None
    degree, distance_m = (
        2 * np.pi * radius_m / WAVELENGTH_M + 4,
        radius_m + random.uniform(1, 4) * WAVELENGTH_M,
    )
    stops = round(degree * (degree + 2) * 2 ** random.uniform(-0.5, 2.5) / len(probe.elements))
    theta_max_deg = random.uniform(100, 150) if fault == "truncation" else 180
    rows = probe.scan(nfpr.Hull.uniform_sphere(distance_m, stops, theta_max_deg), FREQUENCY_HZ)
    truth, actual, added = antenna.readings(rows), rows, 0
    if fault == "position":
        errors = replace(errors, position_error_m=0.03 * severity * WAVELENGTH_M)
    elif fault == "channels":
        offsets = np.exp(severity * random.normal(size=(len(probe.elements), 2)) @ [0.12, 0.35j])
        errors = replace(errors, channel_factors=tuple(offsets / offsets[0]))
    elif fault == "small surface":
        sources = nfpr.SphereSources(random.uniform(0.15, 0.8) * radius_m)
    elif fault == "loose surface":
        sources = nfpr.SphereSources(min(3 * radius_m, 0.9 * distance_m))
    elif fault == "echo and drift":
        errors = replace(errors, echo_db=-15 + 20 * np.log10(severity), drift_db=severity)
    elif fault == "several echoes":
        places_m = distance_m * random.uniform(1.3, 3, (5, 1)) * unit(random.normal(size=(5, 3)))
        added = weak_sources(random, places_m, rows, truth, -18 + 20 * np.log10(severity))
    elif fault == "mount":  # It turns with the antenna, so its field is part of the truth.
        places_m = np.outer(np.linspace(radius_m, (radius_m + distance_m) / 2, 6), [0, 0, -1])
        added = weak_sources(random, places_m, rows, truth, -15 + 20 * np.log10(severity))
        truth = truth + added
    elif fault == "misaligned axes":  # The θ axis misses the φ axis.
        theta, phi = spherical_angles(-rows.pointings)
        shifts_m = 0.05 * severity * WAVELENGTH_M * spherical_basis(0 * theta + np.pi / 2, phi)[0]
        actual = replace(rows, positions_m=rows.positions_m + shifts_m)
    readings = measure(antenna, replace(actual, groups=None), errors, random).readings + added
    phases = np.exp(2j * np.pi * random.random(len(rows)))[rows.group_numbers]
    found = nfpr.transform(replace(rows, readings=readings * phases), sources).at()
    missed_db = found.figures.directivity_dbi - antenna.pattern().figures.directivity_dbi
    corrected = {*found.corrections, *["probe"] * bool(found.channel_factors)}
    return {
        "seed": seed,
        "fault": fault,
        "surface": sources is not None,
        "rd_db": 20 * np.log10(deviation(found.readings, truth)),
        "estimate_db": found.estimated_error_db,
        "verdict": str(found.verdict),
        "false_cause": bool(corrected - CURES.get(fault, set())),
        "directivity_covered": fault == "mount"
        or abs(missed_db) <= (found.directivity_uncertainty_db or 0),
    }


def main():
    first, count = map(int, sys.argv[1:] or (3000, 200))
    table = pd.DataFrame(map(simulate, range(first, first + count)))
    reliable, white = table.verdict == "reliable", table[table.fault == "white"]
    print(table.verdict.value_counts().to_string())
    print(f"worst RD of a reliable result: {table.rd_db[reliable].max():.1f} dB")
    print(f"reliable among RD below -40 dB: {reliable[table.rd_db < -40].mean():.1%}")
    close, covered = (white.estimate_db - white.rd_db).abs() <= 6, table.directivity_covered
    print(f"white noise, estimate within 6 dB: {close.mean():.1%}")
    print(f"reliable, directivity within its uncertainty: {covered[reliable].mean():.1%}")
    print(f"corrected for a fault that is not there: {table.fault[table.false_cause].tolist()}")
    print(f"the worst reliable results:\n{table[reliable].nlargest(3, 'rd_db').to_string()}")
    print("estimate minus RD, in dB:")
    print((table.estimate_db - table.rd_db).groupby(table.fault).describe().round(1).to_string())


if __name__ == "__main__":
    main()
