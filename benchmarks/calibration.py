"""What self-calibration costs, and how near it comes to a perfect probe.

A horn on a sphere of 4 λ is read with noise at −60 dB. Argument: the sets of cable phases to try
for each probe (default 50).
"""

import sys
from dataclasses import replace

import numpy as np
from common import FREQUENCY_HZ, WAVELENGTH_M, best_time

import nfpr
from nfpr.retrieval.groups import deviation
from nfpr.simulation.antennas import Horn
from nfpr.simulation.coupling import Coupling
from nfpr.simulation.measure import RangeErrors, measure

SIZES_M = WAVELENGTH_M * np.array([1.6, 1.3, 3])
ANTENNA = Horn(*SIZES_M, orientation_deg=(30, 40, 10)).at(FREQUENCY_HZ)
SOURCES = nfpr.SphereSources(1.2 * WAVELENGTH_M)
SPIRAL = nfpr.Hull.uniform_sphere(4 * WAVELENGTH_M, 300)
L_PROBE = nfpr.Probe.l_shaped(WAVELENGTH_M)
WIRES = Coupling(0.47 * WAVELENGTH_M, 0.002 * WAVELENGTH_M)
CABLES = (1, 1.2 * np.exp(2.44j), 0.85 * np.exp(-1.66j))


def scan_of(probe, hull=SPIRAL, **errors):
    rows = probe.scan(hull, FREQUENCY_HZ)
    return measure(ANTENNA, rows, RangeErrors(noise_to_signal=1e-3, **errors), probe=probe)


def error_db(scan, result):
    found, true = result.near_field.readings, ANTENNA.readings(scan)
    return 20 * np.log10(deviation(found * np.linalg.norm(true) / np.linalg.norm(found), true))


def timed(scan, repeats):
    seconds, result = best_time(lambda: nfpr.transform(scan, SOURCES), repeats)
    return seconds, error_db(scan, result)


def costs(repeats):
    """For the plain transform, nothing in the same scan says that an array took it."""
    shifts_m = WAVELENGTH_M * np.outer([0, 0.016, 0], [1, 0, 0])
    bent = {FREQUENCY_HZ: nfpr.ProbeCalibration(np.eye(3), shifts_m)}
    for name, hull in (("spiral", SPIRAL), ("grid", nfpr.Hull.regular_sphere(4 * WAVELENGTH_M, 5))):
        clean = scan_of(L_PROBE, hull)
        plain_s, plain_db = timed(replace(clean, channels=np.ones(len(clean))), repeats)
        print(f"{name}, {len(clean)} rows, plain: {plain_s:.2f} s, RD {plain_db:.1f} dB")
        for fault, scan in {
            "no fault": clean,
            "cables": scan_of(L_PROBE, hull, channel_factors=CABLES),
            "cables and coupling": scan_of(L_PROBE, hull, channel_factors=CABLES, coupling=WIRES),
            "an element 0.016 λ off": scan_of(replace(L_PROBE, calibrations=bent), hull),
        }.items():
            seconds, found_db = timed(scan, repeats)
            print(
                f"  {fault}: {seconds / plain_s:.1f} times as long, RD {found_db:.1f} dB",
                flush=True,
            )


def hard_scan():
    """Unknown cables, a drift of 0.6 dB and two glitches, against the same scan clean."""
    scan = scan_of(L_PROBE, channel_factors=CABLES)
    factors = 10 ** (np.linspace(-0.3, 0.3, len(scan)) / 20) + 0j
    factors[np.argsort(-np.abs(scan.readings))[[30, 90]]] *= -1
    clean_s, _ = timed(scan_of(L_PROBE), 2)
    seconds, found_db = timed(replace(scan, readings=scan.readings * factors), 2)
    print(f"Cables, drift and glitches: {seconds / clean_s:.1f}×, RD {found_db:.1f} dB")


def cable_phases(sets):
    random = np.random.default_rng(0)
    for probe in (nfpr.Probe.diagonal(WAVELENGTH_M), L_PROBE, nfpr.Probe.square(WAVELENGTH_M)):
        phases = np.exp(2j * np.pi * random.random((sets, len(probe.elements))))
        scans = (scan_of(probe, channel_factors=tuple(factors)) for factors in phases)
        losses_db = np.array([timed(scan, 1)[1] for scan in scans]) - timed(scan_of(probe), 1)[1]
        print(
            f"C = {len(probe.elements)}, {sets} sets of cable phases: the RD rises by "
            f"{np.median(losses_db):.1f} dB in the median, and {losses_db.max():.1f} dB at most",
            flush=True,
        )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 50
    costs(repeats=3 if count >= 50 else 1)
    hard_scan()
    cable_phases(count)
