"""``nfpr transform`` on planar grids of range size, against a plain script with an FFT.

Run with names from CASES to choose some. Each command is a process of its own.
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
from scipy.signal import fftconvolve

import nfpr
from nfpr.retrieval.groups import deviation

# The stops along each side, and the L-probe's arm in wavelengths (None: coherent).
CASES = {"coherent": (121, None), "l-probe": (121, 1.3), "large": (401, None)}
STEP_M, DISTANCE_M, NOISE = WAVELENGTH_M / 2, 5 * WAVELENGTH_M, 1e-3

SCRIPT = """
import sys
import numpy as np, pandas as pd
from scipy.ndimage import map_coordinates
rows = pd.read_csv(sys.argv[1], comment="#")
k = 2 * np.pi * rows.frequency_hz[0] / 299792458
(x, i), (y, j) = (np.unique(rows[c], return_inverse=True) for c in ("x_m", "y_m"))
size = 4 * len(x)
theta, phi = np.radians(np.mgrid[:91, :360])
u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
at = np.array([u * (x[1] - x[0]), v * (y[1] - y[0])]) * k * size / (2 * np.pi)
readings = 10 ** (rows.magnitude_db / 20) * np.exp(1j * np.radians(rows.phase_deg))
spectra = []
for part in (rows.px, rows.py):
    grid = np.zeros((size, size), complex)
    np.add.at(grid, (i - len(x) // 2, j - len(y) // 2), part * readings)
    spectra.append(map_coordinates(np.fft.ifft2(grid), at, order=1, mode="grid-wrap"))
fx, fy = np.array(spectra) * np.exp(1j * k * np.cos(theta) * rows.z_m[0])
e_theta = fx * np.cos(phi) + fy * np.sin(phi)
e_phi = np.cos(theta) * (fy * np.cos(phi) - fx * np.sin(phi))
columns = [np.degrees(theta), np.degrees(phi), e_theta.real, e_theta.imag, e_phi.real, e_phi.imag]
pd.DataFrame(np.reshape(columns, (6, -1)).T).to_csv(sys.argv[2], index=False)
"""


def aperture_field(stops, offset_m):
    """Ex and Ey on the scan's grid, shifted by an offset, from the field of a round aperture.

    The aperture is 0.6 of the scan wide, tapered by 12 dB, steered by 5° and elliptically
    polarised, with errors of 10 % from cell to cell. Its field is Rayleigh's integral.
    """
    k, half = 2 * np.pi / WAVELENGTH_M, round(0.3 * (stops - 1))
    x, y = STEP_M * np.mgrid[-half : half + 1, -half : half + 1]
    radii = np.hypot(x, y) / (half * STEP_M)
    errors = 0.07 * np.random.default_rng(0).normal(size=(2, *x.shape, 2)) @ [1, 1j]
    field = (radii <= 1) * (1 - 0.75 * radii**2) * np.exp(-1j * k * x * np.sin(np.radians(5)))
    reach = half + stops // 2
    x, y = STEP_M * np.mgrid[-reach : reach + 1, -reach : reach + 1]
    r = np.sqrt((x + offset_m[0]) ** 2 + (y + offset_m[1]) ** 2 + DISTANCE_M**2)
    kernel = STEP_M**2 * DISTANCE_M * (1j * k + 1 / r) * np.exp(-1j * k * r) / (2 * np.pi * r**2)
    return [
        fftconvolve(kernel, share * field * (1 + error), "valid")
        for share, error in zip((1, 0.3j), errors, strict=True)
    ]


def simulate(stops, arm):
    """The true readings and the scan. Each stop of an L-probe is one group of six rows."""
    arms_m = WAVELENGTH_M * np.array([[0, 0], [arm, 0], [0, arm]] if arm else [[0, 0]])
    true = np.array([aperture_field(stops, offset) for offset in arms_m]).reshape(-1, stops**2).T
    grid_m = STEP_M * (np.mgrid[:stops, :stops].reshape(2, -1).T - stops // 2)
    points_m = (grid_m[:, None] + np.repeat(arms_m, 2, axis=0)).reshape(-1, 2)
    random = np.random.default_rng(1)
    noise = random.normal(size=(*true.shape, 2)) @ [1, 1j]
    readings = true + NOISE * noise * np.linalg.norm(true) / np.linalg.norm(noise)
    scan = nfpr.Scan(
        frequencies_hz=np.full(true.size, FREQUENCY_HZ),
        positions_m=np.column_stack([points_m, np.full(true.size, DISTANCE_M)]),
        polarisations=np.tile(np.eye(3)[:2], (true.size // 2, 1)),
        readings=readings.ravel(),
    )
    if arm:
        turned = readings * np.exp(2j * np.pi * random.random((len(true), 1)))
        scan = replace(scan, readings=turned.ravel(), groups=np.arange(true.size) // 6)
    return true.ravel(), scan


def timed(*arguments):
    """The seconds, the seconds of CPU time and the peak memory in GB of a Python command."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"the command failed: {arguments}")
    seconds = time.perf_counter() - start
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def run(name, folder):
    stops, arm = CASES[name]
    nfpr.write_scan(simulate(stops, None)[1], folder / "coherent.csv")
    script = min(timed("-c", SCRIPT, folder / "coherent.csv", folder / "far.csv") for _ in range(2))
    true, scan = simulate(stops, arm)
    nfpr.write_scan(scan, folder / "scan.csv")
    seconds, cpu_seconds, gigabytes = timed(
        "-m", "nfpr", "transform", folder / "scan.csv", "-o", folder / name, "--no-plots"
    )
    (entry,) = json.loads((folder / name / "summary.json").read_text())["frequencies"]
    error = deviation(nfpr.read_result(folder / name).near_field.readings, true)
    print(
        f"{name}: {len(scan)} rows, {entry['operator']}, {seconds:.1f} s ({cpu_seconds:.1f} s of "
        f"CPU), {seconds / script[0]:.1f} × the script's {script[0]:.2f} s, {gigabytes:.2f} GB, "
        f"RD {20 * np.log10(error):.1f} dB, estimate {entry['estimated_error_db']:.1f} dB, "
        f"{entry['verdict']}",
        flush=True,
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or CASES:
            run(name, Path(folder))


if __name__ == "__main__":
    main()
