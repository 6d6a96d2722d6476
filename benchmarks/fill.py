"""Fill the 3600 × 1200 operator: nfpr, NumPy broadcasting and a plain threaded numba loop."""

import math

import numba
import numpy as np
from common import FREQUENCY_HZ, best_time, paper_setup

from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.radiation.operator import RadiationOperator


def broadcast(k, points, polarisations, positions, electric, magnetic):
    separation = points[:, None] - positions
    distance = np.linalg.norm(separation, axis=-1, keepdims=True)
    unit, q = separation / distance, 1 / (k * distance)
    radial = np.sum(electric * unit, axis=-1, keepdims=True) * unit
    field = (1 - 1j * q - q**2) * electric - (1 - 3j * q - 3 * q**2) * radial
    field += (1 - 1j * q) * np.cross(magnetic, unit)
    field *= -1j * IMPEDANCE_OHM * k**2 / (4 * np.pi) * q * np.exp(-1j * k * distance)
    return np.sum(field * polarisations[:, None], axis=-1)


@numba.njit(parallel=True)
def plain_loop(k, points, polarisations, positions, electric, magnetic):
    out = np.empty((len(points), len(positions)), np.complex128)
    scale = -1j * IMPEDANCE_OHM * k**2 / (4 * math.pi)
    for i in numba.prange(len(points)):
        px, py, pz = polarisations[i]
        for j in range(len(positions)):
            dx, dy = points[i, 0] - positions[j, 0], points[i, 1] - positions[j, 1]
            dz = points[i, 2] - positions[j, 2]
            distance = math.sqrt(dx * dx + dy * dy + dz * dz)
            ux, uy, uz, q = dx / distance, dy / distance, dz / distance, 1 / (k * distance)
            jx, jy, jz = electric[j, 0], electric[j, 1], electric[j, 2]
            mx, my, mz = magnetic[j, 0], magnetic[j, 1], magnetic[j, 2]
            direct = px * jx + py * jy + pz * jz
            radial = (px * ux + py * uy + pz * uz) * (jx * ux + jy * uy + jz * uz)
            curl = px * (my * uz - mz * uy) + py * (mz * ux - mx * uz) + pz * (mx * uy - my * ux)
            total = (1 - 1j * q - q * q) * direct - (1 - 3j * q - 3 * q * q) * radial
            out[i, j] = scale * q * np.exp(-1j * k * distance) * (total + (1 - 1j * q) * curl)
    return out


def main():
    dipoles, rows = paper_setup()
    electric = dipoles.tangents.reshape(-1, 3)
    magnetic = np.cross(np.repeat(dipoles.normals, 2, axis=0), electric)
    positions = np.repeat(dipoles.positions_m, 2, axis=0)
    arguments = wavenumber(FREQUENCY_HZ), rows.positions_m, rows.polarisations, positions
    arguments += electric, magnetic

    ours, matrix = best_time(lambda: RadiationOperator(dipoles, rows).matrix(), 40)
    print(f"nfpr, {matrix.shape[0]} × {matrix.shape[1]}: {1e3 * ours:.1f} ms")
    for name, rival, repeats in (("NumPy", broadcast, 3), ("plain numba", plain_loop, 10)):
        seconds, reference = best_time(lambda rival=rival: rival(*arguments), repeats)
        error = np.abs(matrix - reference).max() / np.abs(reference).max()
        print(f"{name}: {1e3 * seconds:.0f} ms, {seconds / ours:.1f}×, difference {error:.1e}")


if __name__ == "__main__":
    main()
