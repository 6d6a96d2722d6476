"""Whole commands on a spherical range: the first frequency of a scan, and each further one.

Times are given against that of importing numpy, pandas, scipy.linalg and numba. The argument is
the number of frequencies of the sweep, 21 by default. With NFPR_REFERENCE_DATA, the measured
horn runs too: it has one frequency, so its readings are repeated at the others.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from common import FREQUENCY_HZ

import nfpr
from nfpr.simulation.antennas import paper_horn
from nfpr.simulation.measure import measure

IMPORTS = ["-c", "import numpy, pandas, scipy.linalg, numba"]
DEMO = ["-m", "nfpr", "demo", "--no-plots", "-o"]
REPEATS = 3
# An installed package is compiled to byte code, as the libraries are.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}


def run(arguments):
    """The seconds of a Python command, and the peak memory of all its processes in GB."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, env=ENVIRONMENT)
    family, looked = [process], start
    while process.poll() is None:
        time.sleep(0.01)
        with suppress(psutil.Error):
            if time.perf_counter() - looked > 0.2:
                family, looked = [process, *process.children(True)], time.perf_counter()
                peak = max(peak, sum(member.memory_info().rss for member in family))
    if process.returncode:
        raise SystemExit(f"{arguments} ended with status {process.returncode}")
    return time.perf_counter() - start, peak / 1e9


def best(arguments):
    return min(run(arguments)[0] for _ in range(REPEATS))


def simulated():
    """A horn at 3.2 m, read in two polarisations on 30 rings of 180 stops."""
    theta, phi = np.radians(np.meshgrid(4.5 * np.arange(1, 31), 2 * np.arange(180), indexing="ij"))
    directions = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    hull = nfpr.Hull.through(3.2 * np.reshape(directions, (3, -1)).T)
    horn, probe = paper_horn(FREQUENCY_HZ), nfpr.Probe.single()

    def at(frequency_hz):
        rows = replace(probe.scan(hull, frequency_hz), groups=None)
        scan = measure(horn.at(frequency_hz), rows, 1e-3, seed=round(frequency_hz))
        return replace(scan, groups=None, channels=None, pointings=None)

    return at


def measured(path):
    scan = nfpr.read_scan(path)
    return lambda frequency_hz: replace(scan, frequencies_hz=frequency_hz)


def compare(name, scan_at, count, folder):
    scans = [scan_at(f) for f in FREQUENCY_HZ * np.linspace(1, 1.1, count)]
    nfpr.write_scan(scans[0], folder / "one.csv")
    nfpr.write_scan(replace(nfpr.Scan.join(scans), groups=None), folder / "all.csv")
    command = ["-m", "nfpr", "transform", "--sources", "sphere:0.15", "--no-plots"]
    command += ["-o", folder / "results"]
    unit, first = best(IMPORTS), best([*command, folder / "one.csv"])
    whole, memory = run([*command, folder / "all.csv"])
    further = (whole - first) / (count - 1)
    print(
        f"{name}, {len(scans[0])} rows: imports {unit:.2f} s; "
        f"first frequency {first:.2f} s, {first / unit:.1f} × (target 4); "
        f"each further one {further:.2f} s, {further / unit:.2f} × (target 1); "
        f"{count} frequencies {whole:.0f} s and {memory:.2f} GB",
        flush=True,
    )


if __name__ == "__main__":
    frequencies = int(sys.argv[1]) if len(sys.argv) > 1 else 21
    with tempfile.TemporaryDirectory() as scratch:
        compare("Simulated", simulated(), frequencies, Path(scratch))
        if data := os.environ.get("NFPR_REFERENCE_DATA"):
            horn_file = Path(data, "cases/range-horn/coherent.csv")
            compare("Measured", measured(horn_file), frequencies, Path(scratch))
        print(f"nfpr demo --no-plots: {best([*DEMO, Path(scratch, 'demo')]):.2f} s")
