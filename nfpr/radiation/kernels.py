"""Compiled loops over the free-space Green's function of Hertzian dipoles.

Lengths here are multiplied by the wavenumber, so that a distance is a phase in radians.

``sites`` has shape (9, S): rows x, y, z of the position, then of the first and of the second
tangent. A site holds two sources, one along each tangent t. Each is an electric dipole
``electric``·t together with a magnetic dipole ``magnetic``·η·n × t, where n is along
first × second. ``targets`` has shape (T, 6): a position and a polarisation.

The inner loops vectorise because they run over contiguous rows, hold no branch and no call to
libm, and cannot raise. They use no CPU-specific instruction and release the GIL.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.runtime.threads import map_in_threads, thread_count

# Reassociation lets sums vectorise. No flag here assumes finite values or approximates.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
_PAIRS_PER_TASK = 4_000_000
_PAIRS_WORTH_THREADS = 100_000

# Taylor coefficients of sin(πf)/f and cos(πf) in f², highest first. Good to 4e-15 for |f| ≤ ½.
_SINE = tuple((-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(19, 0, -2))
_COSINE = tuple((-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(18, -1, -2))

_inlined = numba.njit(inline="always", **_OPTIONS)


def compiled(function: Callable[..., None]) -> Callable[..., None]:
    """A loop in machine code, which releases the GIL and is cached where that is possible."""
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no folder that it may write its cache to
        return numba.njit(nogil=True, **_OPTIONS)(function)


def in_threads(task: Callable[[slice], None], count: int, pairs_each: int) -> None:
    """Run ``task`` over slices of ``range(count)``, for ``pairs_each`` couplings an item."""
    if count * pairs_each < _PAIRS_WORTH_THREADS:
        task(slice(0, count))
        return
    threads = thread_count()
    rounds = math.ceil(count * pairs_each / (_PAIRS_PER_TASK * threads))
    size = math.ceil(count / (rounds * threads))
    map_in_threads(task, [slice(start, start + size) for start in range(0, count, size)])


@_inlined
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """Even and odd powers apart, which halves the chain of dependent operations."""
    y = x * x
    odd = (((c[0] * y + c[2]) * y + c[4]) * y + c[6]) * y + c[8]
    even = (((c[1] * y + c[3]) * y + c[5]) * y + c[7]) * y + c[9]
    return odd * x + even


@_inlined
def _sine_cosine(angle: float) -> tuple[float, float]:
    """Reduce the angle in turns, evaluate its half and double that."""
    turns = angle * (0.5 / math.pi)
    fraction = turns - np.rint(turns)
    square = fraction * fraction
    sine, cosine = fraction * _polynomial(_SINE, square), _polynomial(_COSINE, square)
    return 2 * sine * cosine, 1 - 2 * sine * sine


@_inlined
def _coupling(
    target: tuple[float, ...], sites: Real, j: int, electric: float, magnetic: float
) -> tuple[float, float, float, float]:
    """p·E of the two sources at site ``j``, in units of ηk²/4π, as re, im, re, im.

    With q = 1/kR, u the unit vector from source to target, and moments J and ηM:

        E = −j·q·exp(−jkR)·[(1 − jq − q²)·J − (1 − 3jq − 3q²)·(J·u)·u + (1 − jq)·M × u]
    """
    x, y, z, px, py, pz = target
    dx, dy, dz = x - sites[0, j], y - sites[1, j], z - sites[2, j]
    distance = math.sqrt(dx * dx + dy * dy + dz * dz)
    q = 1 / distance
    sine, cosine = _sine_cosine(distance)
    wave_re, wave_im = -q * sine, -q * cosine
    along = (px * dx + py * dy + pz * dz) * q * q
    wx, wy, wz = dy * pz - dz * py, dz * px - dx * pz, dx * py - dy * px

    ax, ay, az = sites[3, j], sites[4, j], sites[5, j]
    bx, by, bz = sites[6, j], sites[7, j], sites[8, j]
    direct_a, direct_b = px * ax + py * ay + pz * az, px * bx + py * by + pz * bz
    radial_a = along * (dx * ax + dy * ay + dz * az)
    radial_b = along * (dx * bx + dy * by + dz * bz)
    curl_a = magnetic * q * (wx * bx + wy * by + wz * bz)
    curl_b = -magnetic * q * (wx * ax + wy * ay + wz * az)
    near_a, near_b = electric * (direct_a - 3 * radial_a), electric * (direct_b - 3 * radial_b)
    re_a = electric * (direct_a - radial_a) + curl_a - q * q * near_a
    re_b = electric * (direct_b - radial_b) + curl_b - q * q * near_b
    im_a, im_b = -q * (near_a + curl_a), -q * (near_b + curl_b)
    return (
        wave_re * re_a - wave_im * im_a,
        wave_re * im_a + wave_im * re_a,
        wave_re * re_b - wave_im * im_b,
        wave_re * im_b + wave_im * re_b,
    )


@_inlined
def _target(targets: Real, i: int) -> tuple[float, ...]:
    return targets[i, 0], targets[i, 1], targets[i, 2], targets[i, 3], targets[i, 4], targets[i, 5]


@compiled
def fill(targets: Real, sites: Real, electric: float, magnetic: float, out: Real) -> None:
    """Write every coupling to ``out``, a complex matrix (T, 2S) viewed as reals (T, 4S)."""
    for i in range(len(targets)):
        target, row = _target(targets, i), out[i]
        for j in range(sites.shape[1]):
            row[4 * j], row[4 * j + 1], row[4 * j + 2], row[4 * j + 3] = _coupling(
                target, sites, j, electric, magnetic
            )


@compiled
def forward(
    targets: Real, sites: Real, electric: float, magnetic: float, weights: Real, out: Complex
) -> None:
    """Sum the couplings over the sources. ``weights`` is (4, S): re, im, re, im."""
    for i in range(len(targets)):
        target, total_re, total_im = _target(targets, i), 0.0, 0.0
        for j in range(sites.shape[1]):
            a_re, a_im, b_re, b_im = _coupling(target, sites, j, electric, magnetic)
            w0, w1, w2, w3 = weights[0, j], weights[1, j], weights[2, j], weights[3, j]
            total_re += a_re * w0 - a_im * w1 + b_re * w2 - b_im * w3
            total_im += a_re * w1 + a_im * w0 + b_re * w3 + b_im * w2
        out[i] = complex(total_re, total_im)


@compiled
def adjoint(
    targets: Real, sites: Real, electric: float, magnetic: float, values: Complex, out: Real
) -> None:
    """Add the conjugate couplings, summed over the targets, to ``out`` of shape (4, S)."""
    for i in range(len(targets)):
        target, re, im = _target(targets, i), values[i].real, values[i].imag
        for j in range(sites.shape[1]):
            a_re, a_im, b_re, b_im = _coupling(target, sites, j, electric, magnetic)
            out[0, j] += a_re * re + a_im * im
            out[1, j] += a_re * im - a_im * re
            out[2, j] += b_re * re + b_im * im
            out[3, j] += b_re * im - b_im * re


@compiled
def plane_waves(directions: Real, sites: Real, out: Real) -> None:
    """Write exp(+j·direction·position) to ``out``, a complex (D, S) viewed as reals (D, 2S)."""
    for i in range(len(directions)):
        x, y, z, row = directions[i, 0], directions[i, 1], directions[i, 2], out[i]
        for j in range(sites.shape[1]):
            sine, cosine = _sine_cosine(x * sites[0, j] + y * sites[1, j] + z * sites[2, j])
            row[2 * j], row[2 * j + 1] = cosine, sine
