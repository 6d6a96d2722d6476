"""The radiation operator of outgoing spherical waves, normalised as ``SphericalModes`` are.

With ρ = kr and uₙ(ρ) = ρ·j⁻ⁿ⁻¹·hₙ⁽²⁾(ρ), which tends to exp(−jρ), the fields over √(2η)/r are

    TE:  E = uₙ·K₁,    TM:  E = j·uₙ′·K₂ + j·√(n(n + 1))·(uₙ/ρ)·Y·r̂

and ηH of a TE wave is E of the TM wave, while ηH of a TM wave is −E of the TE wave. Columns run
by order m = 0, 1, −1, 2, −2 …, then by degree, then TE before TM.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Integer, Real
from nfpr.constants import IMPEDANCE_OHM, SPEED_OF_LIGHT_M_S, wavenumber
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation import kernels
from nfpr.radiation.receivers import Receivers

_ENTRIES_AT_ONCE = 30_000
_FAR_WAVELENGTHS = 1e9


@cache
def mode_numbers(degree: int) -> tuple[Integer, Integer, Integer]:
    """The type (0 for TE, 1 for TM), the degree and the order of each column."""
    orders = np.array(sorted(range(-degree, degree + 1), key=lambda m: (abs(m), -m)))
    m, n = np.nonzero(np.arange(degree + 1) >= np.maximum(np.abs(orders), 1)[:, None])
    return np.tile([0, 1], len(n)), np.repeat(n, 2), np.repeat(orders[m], 2)


@cache
def _recurrence(degree: int) -> Real:
    """By order and degree: √((4n² − 1)/(n² − m²)), its inverse, and 1/√(n(n + 1))."""
    m, n = np.mgrid[: degree + 2, : degree + 2]
    falling = np.sqrt(np.maximum(n * n - m * m, 0) / np.abs(4.0 * n * n - 1))
    rising = np.divide(1, falling, out=np.zeros_like(falling), where=falling > 0)
    return np.stack([rising, falling, 1 / np.sqrt(np.maximum(n * (n + 1), 1))], axis=-1)


@kernels.compiled
def _add_waves(
    targets: Real, rows: Integer, weight: complex, magnetic: bool, table: Real, out: Complex
) -> None:
    """Add weight·p·E/k, or p·ηH/k, of every wave to the given rows of ``out``."""
    degree = table.shape[0] - 2
    radial = np.empty((degree + 1, 3), dtype=np.complex128)
    for i in range(len(targets)):
        x, y, z, px, py, pz = targets[i]
        across = math.hypot(x, y)
        rho = math.hypot(across, z)
        sine, cosine = across / rho, z / rho
        turn = complex(x / across, y / across) if across > 0 else 1 + 0j
        outward = px * turn.real + py * turn.imag
        p_r, p_theta = outward * sine + pz * cosine, outward * cosine - pz * sine
        p_phi = py * turn.real - px * turn.imag
        before = u = weight * complex(math.cos(rho), -math.sin(rho)) / rho
        for n in range(1, degree + 1):
            before, u = u, before - 1j * (2 * n - 1) / rho * u
            radial[n, 0] = u * table[0, n, 2]
            radial[n, 1] = (before - 1j * n * u / rho) * table[0, n, 2]
            radial[n, 2] = 1j * u / rho * p_r / table[0, n, 2]
        row, start, azimuthal = out[rows[i]], 2 * degree, 1 + 0j
        te_at, tm_at, sign = (1, 0, -1.0) if magnetic else (0, 1, 1.0)
        # ``value`` is Y/sin θ at φ = 0, which stays finite at the poles.
        corner = -math.sqrt(3 / (8 * math.pi))
        zonal_before, zonal = 0.0, math.sqrt(1 / (4 * math.pi))
        for m in range(1, degree + 1):
            azimuthal *= turn
            mirrored = azimuthal.conjugate() * (1 - 2 * (m % 2))
            count, lower, value = 2 * (degree - m + 1), 0.0, corner
            for n in range(m, degree + 1):
                slope = n * cosine * value - (2 * n + 1) * table[m, n, 1] * lower
                a, b = slope * p_theta, m * value * p_phi
                c, d = -slope * p_phi, m * value * p_theta
                along, at = radial[n, 2] * (value * sine), start + 2 * (n - m)
                row[at + te_at] += azimuthal * (sign * radial[n, 0] * complex(c, d))
                row[at + tm_at] += azimuthal * (radial[n, 1] * complex(a, b) + along)
                row[at + count + te_at] += mirrored * (sign * radial[n, 0] * complex(c, -d))
                row[at + count + tm_at] += mirrored * (radial[n, 1] * complex(a, -b) + along)
                if m == 1:  # The slope of order zero follows from order one.
                    zonal_before, zonal = (
                        zonal,
                        table[0, n, 0] * (cosine * zonal - table[0, n - 1, 1] * zonal_before),
                    )
                    slope = value * sine / table[0, n, 2]
                    row[2 * n - 2 + te_at] -= sign * radial[n, 0] * (slope * p_phi)
                    row[2 * n - 2 + tm_at] += (
                        radial[n, 1] * (slope * p_theta) + radial[n, 2] * zonal
                    )
                lower, value = value, table[m, n + 1, 0] * (cosine * value - table[m, n, 1] * lower)
            start += 2 * count
            corner *= -math.sqrt((2 * m + 3) / (2 * m + 2)) * sine
            if abs(corner) < 1e-150:
                break


class WaveOperator(LinearOperator):
    """What the rows of a one-frequency scan read, in V/m, for mode coefficients in √W.

    Products make the entries anew; ``matrix()`` gives them. The scan must be matched to the probe.
    """

    def __init__(self, degree: int, center_m: Real, scan: Scan, probe: Probe | None = None) -> None:
        super().__init__(complex, (len(scan), 2 * degree * (degree + 2)))
        self._receivers, self._table = Receivers(scan, probe, center_m), _recurrence(degree)
        self._strength = complex(wavenumber(scan.frequencies_hz[0]) * math.sqrt(2 * IMPEDANCE_OHM))

    def _fill(self, start: int, out: Complex) -> Complex:
        for rows, targets, weight, dual in self._receivers.terms(slice(start, start + len(out))):
            _add_waves(targets, rows - start, self._strength * weight, dual, self._table, out)
        return out

    def matrix(self, rows: slice = slice(None)) -> Complex:
        """The entries of A, or of some consecutive rows."""
        first, stop, _ = rows.indices(self.shape[0])
        entries = np.zeros((stop - first, self.shape[1]), dtype=complex)

        def fill(part: slice) -> None:
            self._fill(first + part.start, entries[part])

        kernels.in_threads(fill, stop - first, self.shape[1])
        return entries

    def _slabs(self, part: slice) -> Iterator[tuple[slice, Complex]]:
        size, stop = max(_ENTRIES_AT_ONCE // self.shape[1], 8), min(part.stop, self.shape[0])
        scratch = np.empty((size, self.shape[1]), dtype=complex)
        for start in range(part.start, stop, size):
            slab = scratch[: stop - start]
            slab[:] = 0
            yield slice(start, start + len(slab)), self._fill(start, slab)

    def _matmat(self, coefficients: Complex) -> Complex:
        readings = np.empty((self.shape[0], coefficients.shape[1]), dtype=complex)

        def radiate(part: slice) -> None:
            for rows, slab in self._slabs(part):
                readings[rows] = slab @ coefficients

        kernels.in_threads(radiate, *self.shape)
        return readings

    def _rmatmat(self, readings: Complex) -> Complex:
        sums = {}

        def gather(part: slice) -> None:
            sums[part.start] = sum(slab.T @ readings[r].conj() for r, slab in self._slabs(part))

        kernels.in_threads(gather, *self.shape)
        return np.conj(sum(sums[start] for start in sorted(sums)))

    def _rmatvec(self, readings: Complex) -> Complex:
        return self._rmatmat(readings.reshape(-1, 1))


def far_fields(degree: int, columns: Complex, directions: Real) -> Complex:
    """The θ and φ components of r·E, for columns of coefficients, up to a phase."""
    _, *tangents = spherical_basis(*spherical_angles(directions))
    rows = Scan(
        frequencies_hz=np.full(2 * len(directions), SPEED_OF_LIGHT_M_S),
        positions_m=_FAR_WAVELENGTHS * np.vstack([directions] * 2),
        polarisations=np.vstack(tangents),
        readings=np.zeros(2 * len(directions)),
    )
    fields = WaveOperator(degree, np.zeros(3), rows) @ columns
    return _FAR_WAVELENGTHS * fields.reshape(2, len(directions), -1)
