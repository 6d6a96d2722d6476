"""What it saves to know the set-up: a sweep against its frequencies one by one, in CPU time.

It also times a plane with tracked positions against its regular grid. The argument makes that
plane and its antenna so many times larger in area. Run it with OMP_NUM_THREADS=1, so that one
process does all the work.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from common import FREQUENCY_HZ, WAVELENGTH_M, peak_memory

import nfpr
from nfpr.constants import wavelength_m
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.retrieval.groups import deviation
from nfpr.simulation.measure import RangeErrors, measure

SWEEP_HZ = FREQUENCY_HZ * np.linspace(0.8, 1, 61)


def square(count, height):
    """Points half a wavelength apart."""
    x, y = np.mgrid[:count, :count].reshape(2, -1) - (count - 1) / 2
    return WAVELENGTH_M * np.c_[x / 2, y / 2, np.full(count**2, height)]


def array(count, frequency_hz):
    sites_m = square(count, 0)
    dipoles = Dipoles(sites_m, np.tile(np.eye(3)[:2], (len(sites_m), 1, 1)), "huygens", 1)
    taper = np.prod(np.cos(2.2 * sites_m[:, :2] / np.ptp(sites_m[:, 0])), axis=1)
    return Antenna(frequency_hz, dipoles, taper + 0j)


def plane(points_m, frequency_hz):
    return nfpr.Scan(
        frequencies_hz=frequency_hz,
        positions_m=np.repeat(points_m, 2, axis=0),
        polarisations=np.tile(np.eye(3)[:2], (len(points_m), 1)),
        readings=np.zeros(2 * len(points_m)),
    )


def planar(hz):
    antenna, rows = array(8, hz), plane(square(31, 3), hz)
    return measure(antenna, rows, 3e-3, round(hz)), antenna.readings(rows)


def long_cables(hz):
    rows = nfpr.Probe.l_shaped(WAVELENGTH_M).scan(nfpr.Hull.uniform_sphere(0.12, 300), hz)
    cables = np.exp(-2j * np.pi * np.array([0, 0.21, -0.34]) / wavelength_m(hz))
    errors = RangeErrors(noise_to_signal=3e-3, channel_factors=tuple(cables))
    return measure(array(4, hz), rows, errors, round(hz)), array(4, hz).readings(rows)


def timed(scan):
    start = time.process_time()
    return nfpr.transform(scan), time.process_time() - start


def error_db(solution, scan, true):
    return 20 * np.log10(deviation(solution.antenna.readings(scan), true))


def sweep(case):
    cases = [case(hz) for hz in SWEEP_HZ]
    alone = [timed(scan) for scan, _ in cases[::10]]
    result, seconds = timed(nfpr.Scan.join([scan for scan, _ in cases]))
    each, single = seconds / len(cases), np.mean([seconds for _, seconds in alone])
    together = [error_db(s, *c) for s, c in zip(result.solutions, cases, strict=True)]
    apart = [error_db(r.solutions[0], *c) for (r, _), c in zip(alone, cases[::10], strict=True)]
    print(
        f"{case.__name__}: {each:.2f} s for each frequency, {each / single:.2f} × one alone; "
        f"median RD {np.median(together):.1f} dB, alone {np.median(apart):.1f} dB; {result.verdict}"
    )


def tracked(area):
    antenna, points_m = array(round(16 * area**0.5), FREQUENCY_HZ), square(round(60 * area**0.5), 5)
    jitter_m = 0.01 * WAVELENGTH_M * np.random.default_rng(0).normal(size=points_m.shape)
    for name, rows in (("grid", points_m), ("tracked", points_m + jitter_m)):
        rows = plane(rows, FREQUENCY_HZ)
        with peak_memory() as peak:
            result, seconds = timed(replace(measure(antenna, rows, 3e-3), groups=None))
        error = error_db(result.solutions[0], rows, antenna.readings(rows))
        print(
            f"{name}, {len(rows)} rows: {seconds:.1f} s, {peak[0]:.2f} GB, RD {error:.1f} dB, "
            f"{result.verdict}",
            flush=True,
        )


if __name__ == "__main__":
    timed(planar(FREQUENCY_HZ)[0])  # Loads the kernels.
    tracked(float(sys.argv[1]) if len(sys.argv) > 1 else 1)
    for case in () if len(sys.argv) > 1 else (planar, long_cables):
        sweep(case)
