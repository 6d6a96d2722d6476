"""Sums of plane-wave phases over a rectangular grid, by a non-uniform FFT.

The spectrum is taken on a grid twice as fine as it needs, and interpolated with the kernel
exp(β·√(1 − t²)) of Barnett, Magland and af Klinteberg (2019). It is good to about −130 dB.
"""

import math

import numpy as np
from scipy import fft

from nfpr.arrays import Complex, Real
from nfpr.radiation.kernels import compiled, in_threads

_WIDTH = 8
_BETA = 2.3 * _WIDTH


def array_factor(weights: Complex, phase_steps: Real) -> Complex:
    """Σ weights[m, n]·exp(j·(m·u + n·v)) for each row (u, v) of ``phase_steps``.

    m and n count from the middle of the grid, rounded up. ``weights`` has a third axis, which
    the result keeps.
    """
    sizes = [fft.next_fast_len(2 * max(length, _WIDTH)) for length in weights.shape[:2]]
    m, n = (np.arange(length) - length // 2 for length in weights.shape[:2])
    fine = np.zeros((*sizes, weights.shape[2]), dtype=complex)
    fine[np.ix_(m, n)] = weights / np.outer(_taper(m / sizes[0]), _taper(n / sizes[1]))[..., None]
    fine = fft.ifft2(fine, axes=(0, 1), norm="forward", overwrite_x=True)
    places = np.ascontiguousarray(phase_steps / math.tau * sizes)
    sums = np.zeros((len(places), weights.shape[2]), dtype=complex)
    in_threads(lambda part: _interpolate(fine, places[part], sums[part]), len(places), _WIDTH**2)
    return sums


def _taper(frequencies: Real) -> Real:
    """The Fourier transform of the kernel, at cycles for each fine step."""
    nodes, weights = np.polynomial.legendre.leggauss(4 * _WIDTH)
    kernel = weights * np.exp(_BETA * (np.sqrt(1 - nodes**2) - 1)) * _WIDTH / 2
    return np.cos(np.pi * _WIDTH * np.outer(frequencies, nodes)) @ kernel


@compiled
def _interpolate(fine: Complex, places: Real, sums: Complex) -> None:
    shares, nodes = np.empty((2, _WIDTH)), np.empty((2, _WIDTH), dtype=np.int64)
    for i in range(len(places)):
        for axis in range(2):
            first = math.ceil(places[i, axis] - _WIDTH / 2)
            node = first % fine.shape[axis]
            for j in range(_WIDTH):
                t = (first + j - places[i, axis]) * (2 / _WIDTH)
                shares[axis, j] = math.exp(_BETA * (math.sqrt(max(1 - t * t, 0.0)) - 1))
                nodes[axis, j] = node
                node = node + 1 if node + 1 < fine.shape[axis] else 0
        for part in range(fine.shape[2]):
            real = imag = 0.0
            for j in range(_WIDTH):
                for k in range(_WIDTH):
                    value, share = fine[nodes[0, j], nodes[1, k], part], shares[0, j] * shares[1, k]
                    real += share * value.real
                    imag += share * value.imag
            sums[i, part] = complex(real, imag)
