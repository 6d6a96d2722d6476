"""From a regular grid in θ and φ to scattered points, as in a nonuniform FFT.

A field whose Fourier series has been divided by the window's spectrum, on a grid twice as fine as
it needs, gives the field at any point as a sum over a few nodes. The error is near 10⁻⁶.
"""

import numpy as np
from scipy.special import i0

from nfpr.arrays import Complex, Integer, Real
from nfpr.radiation.kernels import compiled

WIDTH = 7
_SHAPE = np.pi * np.sqrt((0.75 * WIDTH) ** 2 - 0.8)  # of the Kaiser-Bessel window


def window_spectrum(cycles_per_step: Real) -> Real:
    """The window's Fourier transform, up to a quarter of a cycle for each step."""
    root = np.sqrt(_SHAPE**2 - (np.pi * WIDTH * np.minimum(np.abs(cycles_per_step), 0.25)) ** 2)
    return WIDTH * np.sinh(root) / root / i0(_SHAPE)


def stencils(steps: Real) -> tuple[Integer, Real]:
    """For places in steps of the grid, the first node that counts and the weight of each."""
    firsts = np.ceil(steps - WIDTH / 2).astype(int)
    offsets = 2 * ((firsts - steps)[:, None] + np.arange(WIDTH)) / WIDTH
    weights = i0(_SHAPE * np.sqrt(np.maximum(1 - offsets**2, 0))) / i0(_SHAPE)
    return firsts, weights.astype(np.float32)


@compiled
def gather(grid: Real, corners: Integer, weights: Real, mixtures: Complex, out: Complex) -> None:
    """Interpolate several fields, and mix them into one value for each point.

    Args:
        grid: Lines of nodes, each with its fields side by side, as pairs of reals.
        corners: Shape (points, 2): the first line, and the first node along it.
        weights: Shape (points, 2, WIDTH).
        mixtures: Shape (points, fields).
    """
    fields = mixtures.shape[1]
    sums = np.empty(2 * fields * WIDTH, dtype=np.float32)
    for i in range(len(out)):
        sums[:] = 0
        for a in range(WIDTH):
            line, weight = grid[corners[i, 0] + a, 2 * fields * corners[i, 1] :], weights[i, 0, a]
            for k in range(len(sums)):
                sums[k] += weight * line[k]
        total = np.complex64(0)
        for field in range(fields):
            re = im = np.float32(0)
            for b in range(WIDTH):
                at = np.uint64(2 * (b * fields + field))
                re += weights[i, 1, b] * sums[at]
                im += weights[i, 1, b] * sums[at + np.uint64(1)]
            total += mixtures[i, field] * complex(re, im)
        out[i] = total


@compiled
def scatter(
    strip: Real, first: int, corners: Integer, weights: Real, mixtures: Complex, given: Complex
) -> None:
    """Add the adjoint of ``gather`` to a strip of the grid that begins at the line ``first``."""
    fields = mixtures.shape[1]
    parts = np.empty(2 * fields * WIDTH, dtype=np.float32)
    for i in range(len(given)):
        for field in range(fields):
            value = mixtures[i, field].conjugate() * given[i]
            for b in range(WIDTH):
                at = np.uint64(2 * (b * fields + field))
                parts[at] = weights[i, 1, b] * value.real
                parts[at + np.uint64(1)] = weights[i, 1, b] * value.imag
        for a in range(WIDTH):
            line = strip[corners[i, 0] - first + a, 2 * fields * corners[i, 1] :]
            weight = weights[i, 0, a]
            for k in range(len(parts)):
                line[k] += weight * parts[k]
