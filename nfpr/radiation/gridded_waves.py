"""Products with spherical waves at scattered rows, in a time that grows as rows plus modes.

Over the radii of a scan, the radial functions of all degrees are mixtures of a few. For each of
those, the waves are summed on a regular grid in θ and φ, and interpolated from there to the rows.
"""

import math
from functools import lru_cache, reduce

import numpy as np
from scipy import fft, linalg, sparse
from scipy.sparse.linalg import LinearOperator
from scipy.special import sph_legendre_p_all

from nfpr.arrays import Complex, Integer, Real
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.gridding import WIDTH, gather, scatter, stencils, window_spectrum
from nfpr.radiation.kernels import in_threads
from nfpr.radiation.receivers import Receivers
from nfpr.radiation.waves import mode_numbers

_RADIAL_TOLERANCE = 1e-6
_SAMPLED_RADII = 300
_POINTS_AT_ONCE = 20_000
_MARGIN = WIDTH // 2 + 1


class GriddedWaves(LinearOperator):
    """``WaveOperator`` in single precision, without its entries."""

    def __init__(self, degree: int, center_m: Real, scan: Scan, probe: Probe | None = None) -> None:
        super().__init__(complex, (len(scan), 2 * degree * (degree + 2)))
        strength = wavenumber(scan.frequencies_hz[0]) * math.sqrt(2 * IMPEDANCE_OHM)
        terms = list(Receivers(scan, probe, center_m).terms(slice(0, len(scan))))
        self._fields = []
        for magnetic in (False, True):
            if some := [term[:3] for term in terms if term[3] == magnetic]:
                rows, targets, weights = zip(*some, strict=True)
                weights_each = np.repeat(strength * np.array(weights), list(map(len, rows)))
                field = _Field(degree, np.vstack(targets), weights_each, magnetic)
                places = np.concatenate(rows)[field.order], np.arange(len(field.order))
                shape = len(scan), len(field.order)
                self._fields.append((field, sparse.csc_array((np.ones(shape[1]), places), shape)))

    def _matvec(self, x: Complex) -> Complex:
        return reduce(np.add, (sums @ field.forward(x.ravel()) for field, sums in self._fields))

    def _rmatvec(self, y: Complex) -> Complex:
        values = y.ravel().astype(complex, copy=False)
        return reduce(np.add, (field.adjoint(values[sums.indices]) for field, sums in self._fields))


class _Field:
    """Weighted values of p·E/k, or of p·ηH/k, at targets that are taken in a new ``order``.

    The grid has a line for each φ. It holds r, θ and φ components of each radial function.
    """

    def __init__(self, degree: int, targets: Real, weights: Complex, magnetic: bool) -> None:
        self._tables = _angular_tables(degree)
        self._steps = steps = 2 * (self._tables.shape[1] - 2 * _MARGIN)
        theta, phi = spherical_angles(targets[:, :3])
        around, around_weights = stencils(phi / math.tau * steps)
        down, down_weights = stencils(theta / math.tau * steps - 0.5 + _MARGIN)
        self.order = np.lexsort((down, around % steps))
        shares, radial = _radial_basis(degree, np.linalg.norm(targets[:, :3], axis=1))
        along = np.einsum("cti,ti->tc", np.array(spherical_basis(theta, phi)), targets[:, 3:])
        mixtures = (weights[:, None] * along)[:, :, None] * shares[:, None]
        self._points = (
            np.column_stack([around % steps, down])[self.order],
            np.stack([around_weights, down_weights], axis=1)[self.order],
            mixtures.reshape(len(targets), -1).astype(np.complex64)[self.order],
        )
        self._places, self._factors = _amounts(degree, radial, magnetic)
        self._amounts = np.zeros((2 * (degree + 1) * 9 * degree, len(radial)), dtype=np.complex64)
        self._grid = np.empty((steps + WIDTH, self._tables.shape[1], 6 * len(radial)), np.float32)
        self._orders = np.arange(degree + 1) * np.array([[1], [-1]]) % steps

    def forward(self, x: Complex) -> Complex:
        amounts, grid, steps = self._factors * x[:, None], self._grid, self._steps
        size = np.abs(amounts.view(float)).max() or 1.0
        self._amounts[self._places] = amounts * (1 / size)
        by_order = self._amounts.view(np.float32).reshape(*self._orders.shape, -1, grid.shape[2])
        grid.fill(0)
        for orders, part in zip(self._orders[::-1], by_order[::-1], strict=True):
            grid[orders] = self._tables @ part
        waves = grid[:steps].view(np.complex64)
        waves[:] = fft.ifft(waves, axis=0, norm="forward", overwrite_x=True)
        grid[steps:] = grid[:WIDTH]
        lines, values = grid.reshape(len(grid), -1), np.empty(len(self.order), dtype=complex)

        def interpolate(part: slice) -> None:
            gather(lines, *(array[part] for array in self._points), values[part])

        in_threads(interpolate, len(values), grid.shape[2])
        return values * size

    def adjoint(self, values: Complex) -> Complex:
        size, grid, strips = np.abs(values.view(float)).max() or 1.0, self._grid, {}
        values, lines = (values * (1 / size)).astype(np.complex64), grid.reshape(len(grid), -1)

        def spread(part: slice) -> None:
            corners, *others = (array[part] for array in (*self._points, values))
            first = corners[0, 0]
            strips[first, part.start] = strip = np.zeros_like(lines[first : corners[-1, 0] + WIDTH])
            scatter(strip, first, corners, *others)

        in_threads(spread, len(values), grid.shape[2])
        grid.fill(0)
        for (first, _), strip in sorted(strips.items()):
            lines[first : first + len(strip)] += strip
        grid[:WIDTH] += grid[self._steps :]
        waves = fft.fft(grid[: self._steps].view(np.complex64), axis=0, overwrite_x=True)
        sums = (self._tables.mT @ waves[self._orders].view(np.float32)).view(np.complex64)
        amounts = sums.reshape(self._amounts.shape)[self._places]
        return size * np.einsum("tjq,tjq->j", self._factors, amounts.conj()).conj()


@lru_cache(maxsize=1)
def _angular_tables(degree: int) -> Real:
    """Shape (orders m ≥ 0, lines of θ, 3·degree): Y, dY/dθ and m·Y/sin θ, ready for gridding."""
    count = fft.next_fast_len(max(2 * degree + 1, _MARGIN), real=True)
    theta = (np.arange(count) + 0.5) * np.pi / count
    gains = 1 / window_spectrum(fft.rfftfreq(2 * count))
    values, slopes = sph_legendre_p_all(degree, degree, theta, diff_n=1)[:, 1:]
    tables = np.empty((degree + 1, count + 2 * _MARGIN, 3 * degree), dtype=np.float32)
    for m in range(degree + 1):
        half = np.vstack([values[:, m], slopes[:, m], m * values[:, m] / np.sin(theta)])
        parities = (-1) ** m * np.repeat([1, -1, -1], degree)[:, None]
        whole = fft.irfft(fft.rfft(np.hstack([half, parities * half[:, ::-1]])) * gains)
        whole[np.abs(whole) < 1e-12] = 0  # Subnormal numbers would slow every product down.
        tables[m] = whole[:, np.arange(-_MARGIN, count + _MARGIN)].T * gains[m]
    return tables


def _radial_functions(degree: int, phases: Real) -> Complex:
    """Shape (radii, 3·degree): those of TE, of TM across, and of TM along the radius."""
    functions = np.empty((3, degree, len(phases)), dtype=complex)
    wave: Complex = np.exp(-1j * phases) / phases
    before = wave
    for n in range(1, degree + 1):
        before, wave, root = wave, before - 1j * (2 * n - 1) / phases * wave, (n * n + n) ** 0.5
        slope = before - 1j * n * wave / phases
        functions[:, n - 1] = wave / root, slope / root, 1j * root * wave / phases
    return functions.reshape(3 * degree, -1).T


def _radial_basis(degree: int, phases: Real) -> tuple[Complex, Complex]:
    """Two thin factors of the radial functions at kr = ``phases``."""
    ordered = np.sort(phases)
    spread = np.searchsorted(ordered, np.geomspace(ordered[0], ordered[-1], _SAMPLED_RADII))
    sample = _radial_functions(degree, np.unique(ordered.take(spread, mode="clip")))
    sizes = np.abs(sample).max(axis=0)
    sample /= sizes
    sample /= np.linalg.norm(sample, axis=1, keepdims=True)
    _, values, axes = linalg.svd(sample, full_matrices=False)
    axes = axes[values > _RADIAL_TOLERANCE * values[0]]
    parts = np.array_split(phases, len(phases) // _POINTS_AT_ONCE + 1)
    shares = [_radial_functions(degree, part) @ (axes.conj() / sizes).T for part in parts]
    return np.vstack(shares), axes * sizes


def _amounts(degree: int, radial: Complex, magnetic: bool) -> tuple[Integer, Complex]:
    """Where each wave uses each of the three tables, and by what factor of each radial function.

    The places count by the order's sign, its size, the table's column, and the component.
    """
    kinds, degrees, orders = mode_numbers(degree)
    is_te, is_negative = (kinds == 0) != magnetic, orders < 0
    te, tm, tm_radial = radial.T.reshape(3, degree, -1)[:, degrees - 1]
    across = np.where(is_te[:, None], te, tm)
    factors = np.array([~is_te, 1 - 2 * is_te, 1j * (1 - 2 * is_negative)])
    factors *= np.where(is_negative, (-1.0) ** orders, 1) * (-1 if magnetic else 1) ** kinds
    lines = (is_negative * (degree + 1) + np.abs(orders)) * 3 * degree + degrees - 1
    columns = lines + degree * np.arange(3)[:, None]
    # A TE wave has no radial part. It writes its zero where no other wave writes.
    components = np.array([is_te, 1 + is_te, 2 - is_te])
    return 3 * columns + components, factors[..., None] * np.array([tm_radial, across, across])
