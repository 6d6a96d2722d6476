"""Time and memory of ``nfpr transform``, from CSV to far field, at real sizes.

Run with names from CASES to choose some. Each transform is a process of its own.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import FREQUENCY_HZ, WAVELENGTH_M

import nfpr
from nfpr.radiation.antenna import Antenna
from nfpr.retrieval.groups import deviation
from nfpr.simulation.measure import measure

SINGLE, L_PROBE = nfpr.Probe.single(), nfpr.Probe.l_shaped(WAVELENGTH_M)

# The source radius in wavelengths, the probe, the stops (an int: irregular; a float: the step
# of a regular sphere in degrees), and the groups.
CASES = {
    "1x": (2.5, L_PROBE, 600, "probe"),
    "10x": (8.5, L_PROBE, 180 / 54, "probe"),
    "coherent": (20.0, SINGLE, 1.0, "none"),
    "arch": (20.0, SINGLE, 1.0, "arch"),
    "l-probe": (20.0, L_PROBE, 180 / 104, "probe"),
    "irregular": (6.0, L_PROBE, 5000, "probe"),
}


def simulate(radius, probe, stops, groups):
    """Random dipoles near the source surface, so that every mode carries power."""
    surface = nfpr.SphereSources(0.95 * radius * WAVELENGTH_M, kind="electric", count=3000)
    dipoles = surface.dipoles(surface.spacing_m(FREQUENCY_HZ))
    random = np.random.default_rng(0)
    antenna = Antenna(FREQUENCY_HZ, dipoles, 1e-4 * random.normal(size=(len(dipoles), 2)) @ [1, 1j])
    make = nfpr.Hull.uniform_sphere if isinstance(stops, int) else nfpr.Hull.regular_sphere
    rows = probe.scan(make(max(1.6 * radius, 4) * WAVELENGTH_M, stops), FREQUENCY_HZ)
    if groups != "probe":
        rows = replace(rows, groups=np.arange(len(rows)) // 2 % round(360 / stops))
    return antenna, measure(antenna, replace(rows, groups=None) if groups == "none" else rows, 1e-3)


def timed(command, checkout):
    """Seconds and resource usage. Python takes the package from the folder that it runs in."""
    start = time.perf_counter()
    usage = os.wait4(subprocess.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL).pid, 0)[2]
    return time.perf_counter() - start, usage


def run(name, folder):
    radius, probe, stops, groups = CASES[name]
    antenna, scan = simulate(radius, probe, stops, groups)
    nfpr.write_scan(scan, folder / "scan.csv")
    command = [sys.executable, "-m", "nfpr", "transform", folder / "scan.csv", "-o", folder / name]
    command += ["--sources", f"sphere:{radius}lambda", "--no-plots"]
    seconds, usage = timed(command, Path(__file__).parents[1])
    (entry,) = json.loads((folder / name / "summary.json").read_text())["frequencies"]
    error = deviation(nfpr.read_result(folder / name).near_field.readings, antenna.readings(scan))
    print(
        f"{name}: {len(scan)} rows, rank {entry['rank']}, {entry['operator']}, {seconds:.0f} s, "
        f"{usage.ru_maxrss * 1024 / 1e9:.2f} GB, RD {error:.1e}, "
        f"estimate {10 ** (entry['estimated_error_db'] / 20):.1e}, {entry['verdict']}",
        flush=True,
    )
    return seconds


def main():
    with tempfile.TemporaryDirectory() as folder:
        seconds = {name: run(name, Path(folder)) for name in sys.argv[1:] or CASES}
    if {"arch", "coherent"} <= set(seconds):
        print(f"arch over coherent: {seconds['arch'] / seconds['coherent']:.2f}×")


if __name__ == "__main__":
    main()
