"""A projector for unknowns and rows on one lattice, where A is a set of convolutions."""

from functools import cached_property

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.projectors.matrix_free import MatrixFreeProjector
from nfpr.runtime.memory import COMPLEX_BYTES
from nfpr.runtime.threads import thread_count

_NODES_WORTH_THREADS = 200_000
_ROWS_IN_ALL_TRIALS = 4000
# The preconditioner lifts the weak part of the spectrum by at most the inverse of this.
_FLOOR = 0.05
# A plane's singular values fall without a gap, so the last gains are slow and change little. Fits
# of more rows than this leave them, from this share of the cost.
_MANY_ROWS, _NEGLIGIBLE = 600, 0.04
# The share of the readings' power below which iterations do not pursue a residual.
_LEAST_NOISE = 1e-8


def toeplitz_bytes(layers: int, offsets: tuple[int, ...], rows: int, unknowns: int) -> float:
    """The peak memory of a retrieval. ``offsets`` is the shape of a kernel."""
    return COMPLEX_BYTES * ((6 * layers + 12) * offsets[0] * offsets[1] + 50 * (rows + unknowns))


class Convolutions(LinearOperator):
    """Each layer of rows is a sum of convolutions, one for each kind of unknown.

    Products are FFTs in single precision, in buffers that are used again and again.

    Attributes:
        sites: The unknowns' grid. They run site by site, with the kinds of a site together.
    """

    def __init__(self, kernels: Complex, layers: Integer, cells: Integer) -> None:
        """``kernels[layer, kind, i, j]`` couples a site to the cell (i, j) − sites + 1 from it."""
        self._extent = cells.max(axis=0) + 1
        self.sites = tuple((kernels.shape[2:] - self._extent + 1).tolist())
        self.kinds = kernels.shape[1]
        super().__init__(complex, (len(layers), self.kinds * self.sites[0] * self.sites[1]))
        self._size = tuple(_fast_length(length) for length in kernels.shape[2:])
        self.gain = float(np.abs(kernels).max())
        self._kernels = np.zeros((*kernels.shape[:2], *self._size), dtype=np.complex64)
        self._kernels[..., : kernels.shape[2], : kernels.shape[3]] = kernels / self.gain
        self._kernels = np.roll(self._kernels, np.subtract(1, self.sites), axis=(2, 3))
        self._spectra = fft.fft2(self._kernels)
        self._by_kind = np.empty((self.kinds, *self._size), dtype=np.complex64)
        self._by_layer = np.empty((len(kernels), *self._size), dtype=np.complex64)
        self._scratch = np.empty(self._size, dtype=np.complex64)
        self._places = np.ravel_multi_index((layers, *cells.T), self._by_layer.shape)
        self._has_repeats = np.bincount(self._places).max() > 1
        self.workers = thread_count() if self._by_layer.size > _NODES_WORTH_THREADS else 1

    def _transform(self, grids: Complex, used: int, back: bool) -> None:
        """An FFT in place, of grids of which the first ``used`` lines are given, or wanted."""
        passes = [(grids[:, :used], 2), (grids, 1)]
        for part, axis in passes[::-1] if back else passes:
            run = fft.ifft if back else fft.fft
            done = run(part, axis=axis, overwrite_x=True, workers=self.workers)
            if not np.may_share_memory(done, part):
                part[...] = done

    def _mix(self, spectra: Complex, given: Complex, sums: Complex) -> None:
        for factors, total in zip(spectra, sums, strict=True):
            np.multiply(factors[0], given[0], out=total)
            for factor, grid in zip(factors[1:], given[1:], strict=True):
                total += np.multiply(factor, grid, out=self._scratch)

    def _at_sites(self, grids: Complex) -> Complex:
        return grids[:, : self.sites[0], : self.sites[1]].transpose(1, 2, 0)

    def _matvec(self, x: Complex) -> Complex:
        self._by_kind.fill(0)
        size = _norm(x)
        self._at_sites(self._by_kind)[...] = x.reshape(*self.sites, -1) * (1 / size)
        self._transform(self._by_kind, self.sites[0], back=False)
        self._mix(self._spectra, self._by_kind, self._by_layer)
        self._transform(self._by_layer, self._extent[0], back=True)
        return self._by_layer.take(self._places) * np.float64(self.gain * size)

    def _rmatvec(self, y: Complex) -> Complex:
        self._by_layer.fill(0)
        size = _norm(y)
        values = (y.ravel() * (1 / size)).astype(np.complex64)
        if self._has_repeats:
            np.add.at(self._by_layer.ravel(), self._places, values)
        else:
            self._by_layer.ravel()[self._places] = values
        self._transform(self._by_layer, self._extent[0], back=False)
        self._mix(self._conjugates, self._by_layer, self._by_kind)
        self._transform(self._by_kind, self.sites[0], back=True)
        return self._at_sites(self._by_kind).ravel() * np.float64(self.gain * size)

    @cached_property
    def _conjugates(self) -> Complex:
        return self._spectra.conj().swapaxes(0, 1)

    def _weight_spectra(self, weights: Real) -> Complex:
        grids = np.bincount(self._places, weights, self._by_layer.size)
        return fft.rfft2(grids.reshape(self._by_layer.shape))

    def column_powers(self, weights: Real) -> Real:
        """The diagonal of Aᴴ·diag(weights)·A."""
        total = 0
        for kernels, spectrum in zip(self._kernels, self._weight_spectra(weights), strict=True):
            total = total + fft.rfft2(np.abs(kernels).astype(float) ** 2).conj() * spectrum
        powers = self._at_sites(fft.irfft2(total, self._size)).ravel()
        return self.gain**2 * np.maximum(powers, 1e-12 * powers.max())

    def typical_spectrum(self, shape: tuple[int, ...]) -> Complex:
        """AᴴA as a convolution, as a mean over the sites. Shape (kinds, kinds, *shape).

        It is smoothed to what a grid of that shape resolves, and has a mean diagonal of one.
        """
        sites = fft.rfft2(np.ones(self.sites), self._size).conj()
        total = np.zeros((self.kinds, self.kinds, *self._size), dtype=np.complex64)
        for kernels, rows in zip(
            self._kernels, self._weight_spectra(np.ones(self.shape[0])), strict=True
        ):
            pairs = np.maximum(fft.irfft2(rows * sites, self._size), 0)
            spectra = fft.fft2(kernels * np.sqrt(pairs, dtype=np.float32))
            total += spectra.conj()[:, None] * spectra
        lags = fft.ifft2(total, overwrite_x=True)
        for axis, length in enumerate(shape, start=2):
            lags, ramp = np.moveaxis(lags, axis, -1), np.arange(length, dtype=np.float32) / length
            folded = lags[..., :length] * (1 - ramp) + lags[..., -length:] * ramp
            lags = np.moveaxis(folded, -1, axis)
        return fft.fft2(lags) / (np.trace(lags[..., 0, 0]).real / self.kinds)


def _fast_length(least: int) -> int:
    """Even lengths without a factor above five are the fastest."""
    return 2 * fft.next_fast_len((least + 1) // 2, real=True)


def _norm(values: Complex) -> float:
    """The size of a vector, by which to bring it into the range of single precision."""
    return float(np.sqrt(np.vdot(values, values).real)) or 1.0


class ToeplitzProjector(MatrixFreeProjector):
    """Conjugate gradients, preconditioned in space by the prior and in the spectrum by AᴴA."""

    most_signal_to_noise = 300.0
    _operator: Convolutions

    def __init__(self, operator: Convolutions) -> None:
        super().__init__(operator)
        if operator.shape[0] > _MANY_ROWS:
            self._negligible = _NEGLIGIBLE
        self.most_trials = int(np.clip(_ROWS_IN_ALL_TRIALS // operator.shape[0], 1, 4))
        self._shape = tuple(_fast_length(length) for length in operator.sites)
        spectrum = np.moveaxis(operator.typical_spectrum(self._shape), (0, 1), (2, 3))
        inverse = np.linalg.inv(spectrum + _FLOOR * np.eye(operator.kinds, dtype=np.float32))
        self._inverse = np.ascontiguousarray(np.moveaxis(inverse, (2, 3), (0, 1)))

    def _weigh(self) -> None:
        self._column_powers = self._operator.column_powers(self.noise.diagonal)

    @property
    def least_regularisation(self) -> float:
        return _LEAST_NOISE * self.power / self.shape[0]

    @cached_property
    def _shares(self) -> tuple[Real, Real]:
        """The factors of the spectral part, on each side, and of the diagonal part."""
        ratios = self.signal_to_noise
        seen = _FLOOR * ratios / (1 + _FLOOR * ratios)
        return np.sqrt(seen / self.stiffness), (1 - seen) / self.stiffness

    def precondition(self, x: Complex) -> Complex:
        (outer, diagonal), sites = self._shares, self._operator.sites
        values = outer * x
        size = _norm(values)
        grids = (values * (1 / size)).astype(np.complex64).reshape(*sites, -1).transpose(2, 0, 1)
        spectra = fft.fft2(grids, self._shape)
        mixed = self._inverse[:, 0] * spectra[0]
        for kind in range(1, len(spectra)):
            mixed += self._inverse[:, kind] * spectra[kind]
        grids = fft.ifft2(mixed, overwrite_x=True)[:, : sites[0], : sites[1]]
        return size * outer * grids.transpose(1, 2, 0).ravel() + diagonal * x


class NarrowToeplitzProjector(ToeplitzProjector):
    """For rows that see each site from few directions, so that the prior settles most of x.

    A preconditioner or an earlier solution would put parts into x that the rows do not see, and
    no affordable iteration takes those out again. Plain iterations from zero never hold any.
    """

    def precondition(self, x: Complex) -> Complex:
        return x.copy()

    def remember(self, x: Complex, readings: Complex) -> None:
        """Every fit starts from zero."""
