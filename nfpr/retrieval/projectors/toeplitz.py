"""A projector for unknowns and rows on one lattice, where A is a set of convolutions."""

from functools import cached_property

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.iteration.conjugate_gradients import conjugate_gradients
from nfpr.retrieval.iteration.outcome import Iterated
from nfpr.retrieval.projectors.matrix_free import MatrixFreeProjector, Weigh
from nfpr.runtime.memory import COMPLEX_BYTES
from nfpr.runtime.threads import thread_count

_NODES_WORTH_THREADS = 200_000
_ROWS_IN_ALL_TRIALS = 4000
_QUANTILES = 16
# The preconditioner lifts the weak part of the spectrum by at most the inverse of this.
_FLOOR = 0.05
# A plane's singular values fall without a gap, so the last iterations gain little. Fits of more
# rows than this stop once the gain is below this share of the cost.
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

    def __init__(
        self, kernels: Complex, layers: Integer, cells: Integer, shares: Complex | None = None
    ) -> None:
        """``kernels[layer, kind, i, j]`` couples a site to the cell (i, j) − sites + 1 from it.

        With ``shares`` of the shape (copies, rows), the kernels hold so many copies of the layers,
        and each row is that mixture of its node in them.
        """
        self._shares = None if shares is None else shares.astype(np.complex64)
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

    def as_grids(self, x: Complex, factor: float = 1.0) -> Complex:
        """Unknowns as a grid for each kind, in single precision."""
        grids = (x * factor).reshape(*self.sites, -1).transpose(2, 0, 1)
        return grids.astype(np.complex64 if np.iscomplexobj(x) else np.float32, order="C")

    def as_vector(self, grids: Complex, factor: float) -> Complex:
        """The reverse, of grids that may be padded."""
        at_sites = grids[:, : self.sites[0], : self.sites[1]].transpose(1, 2, 0)
        return np.multiply(at_sites, np.float64(factor), order="C").ravel()

    def _radiate(self, grids: Complex) -> None:
        """From grids of unknowns to the layers' buffer."""
        self._by_kind.fill(0)
        self._by_kind[:, : self.sites[0], : self.sites[1]] = grids
        self._transform(self._by_kind, self.sites[0], back=False)
        self._mix(self._spectra, self._by_kind, self._by_layer)
        self._transform(self._by_layer, self._extent[0], back=True)

    def _collect(self) -> Complex:
        """The adjoint. Its result holds until the next product."""
        self._transform(self._by_layer, self._extent[0], back=False)
        self._mix(self._conjugates, self._by_layer, self._by_kind)
        self._transform(self._by_kind, self.sites[0], back=True)
        return self._by_kind[:, : self.sites[0], : self.sites[1]]

    def _matvec(self, x: Complex) -> Complex:
        size = _norm(x)
        self._radiate(self.as_grids(x, 1 / size))
        return self._at_rows() * np.float64(self.gain * size)

    def _rmatvec(self, y: Complex) -> Complex:
        size = _norm(y)
        self._to_layers((y.ravel() * (1 / size)).astype(np.complex64))
        return self.as_vector(self._collect(), self.gain * size)

    def _at_rows(self) -> Complex:
        if self._shares is None:
            return self._by_layer.take(self._places)
        copies = self._by_layer.reshape(len(self._shares), -1)
        return np.sum(self._shares * copies.take(self._places, axis=1), axis=0)

    def _to_layers(self, values: Complex) -> None:
        self._by_layer.fill(0)
        parts = values[None] if self._shares is None else self._shares.conj() * values
        for nodes, part in zip(self._by_layer.reshape(len(parts), -1), parts, strict=True):
            if self._has_repeats:
                np.add.at(nodes, self._places, part)
            else:
                nodes[self._places] = part

    def for_normal(self, weights: Real) -> Complex:
        """The rows' weights as ``normal`` takes them."""
        return (self.on_layers(weights) if self._shares is None else weights).astype(np.complex64)

    def on_layers(self, weights: Real) -> Real:
        """The sum of the rows' weights at each node."""
        return np.bincount(self._places, weights, self._by_layer.size).reshape(self._by_layer.shape)

    def normal(self, grids: Complex, weights: Real) -> Complex:
        """AᴴWA·x over the gain squared, for weights ``for_normal``. It holds until the next."""
        self._radiate(grids)
        if self._shares is None:
            self._by_layer *= weights
        else:
            self._to_layers(self._at_rows() * weights)
        return self._collect()

    @cached_property
    def _conjugates(self) -> Complex:
        return self._spectra.conj().swapaxes(0, 1)

    def column_powers(self, weights: Real) -> Real:
        """The diagonal of Aᴴ·diag(weights)·A."""
        total = 0
        spectra = fft.rfft2(self.on_layers(weights))
        for kernels, spectrum in zip(self._kernels, spectra, strict=True):
            total = total + fft.rfft2(np.abs(kernels).astype(float) ** 2).conj() * spectrum
        powers = self.as_vector(fft.irfft2(total, self._size), self.gain**2)
        return np.maximum(powers, 1e-12 * powers.max())

    def typical_spectrum(self, shape: tuple[int, ...]) -> Complex:
        """AᴴA as a convolution, as a mean over the sites. Shape (kinds, kinds, *shape).

        It is smoothed to what a grid of that shape resolves, and has a mean diagonal of one.
        """
        sites = fft.rfft2(np.ones(self.sites), self._size).conj()
        total = np.zeros((self.kinds, self.kinds, *self._size), dtype=np.complex64)
        for kernels, rows in zip(
            self._kernels, fft.rfft2(self.on_layers(np.ones(self.shape[0]))), strict=True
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
        values = np.sort(np.linalg.eigvalsh(spectrum), axis=None).clip(0).astype(float)
        self._spectrum = np.array([part.mean() for part in np.array_split(values, _QUANTILES)])
        inverse = np.linalg.inv(spectrum + _FLOOR * np.eye(operator.kinds, dtype=np.float32))
        self._inverse = np.ascontiguousarray(np.moveaxis(inverse, (2, 3), (0, 1)))

    def _weigh(self) -> None:
        self._column_powers = self._operator.column_powers(self.noise.diagonal)
        self._weights = self._operator.for_normal(self.noise.diagonal)

    @property
    def least_regularisation(self) -> float:
        return _LEAST_NOISE * self.power / self.shape[0]

    @cached_property
    def _shares(self) -> tuple[Real, Real]:
        """The factors of the spectral part, on each side, and of the diagonal part, times λ."""
        ratios, as_grids = self.signal_to_noise, self._operator.as_grids
        seen = _FLOOR * ratios / (1 + _FLOOR * ratios)
        return as_grids(np.sqrt(seen / (1 + ratios))), as_grids((1 - seen) / (1 + ratios))

    def _precondition_grids(self, grids: Complex) -> Complex:
        (outer, diagonal), operator = self._shares, self._operator
        spectra = fft.fft2(outer * grids, self._shape, workers=operator.workers)
        mixed = self._inverse[:, 0] * spectra[0]
        for kind in range(1, len(spectra)):
            mixed += self._inverse[:, kind] * spectra[kind]
        lifted = fft.ifft2(mixed, overwrite_x=True, workers=operator.workers)
        return outer * lifted[:, : operator.sites[0], : operator.sites[1]] + diagonal * grids

    def precondition(self, x: Complex) -> Complex:
        operator, size = self._operator, _norm(x)
        grids = self._precondition_grids(operator.as_grids(x, 1 / size))
        return operator.as_vector(grids, size / self.regularisation)

    def _iterate(
        self,
        wanted: Complex,
        weigh: Weigh | None,
        cost: float | None = None,
        limits: tuple[float, float] = (0.0, np.inf),
    ) -> Iterated:
        """With the noise's own weights, the whole iteration stays on the grids."""
        if weigh is not None:
            return super()._iterate(wanted, weigh, cost, limits)
        operator, size, shift = self._operator, _norm(wanted), self.regularisation
        scales = operator.as_grids(self.scales, operator.gain / np.sqrt(shift))

        def apply(x: Complex) -> Complex:
            curved = scales * operator.normal(scales * x.reshape(scales.shape), self._weights)
            return np.add(curved.ravel(), x, out=curved.ravel())

        unit_cost = size**2 / shift
        grids, stop = conjugate_gradients(
            apply,
            operator.as_grids(wanted, 1 / size).ravel(),
            lambda x: self._precondition_grids(x.reshape(scales.shape)).ravel(),
            None if cost is None else cost / unit_cost,
            self._negligible,
            (limits[0] / unit_cost, limits[1] / unit_cost),
        )
        return Iterated(operator.as_vector(grids.reshape(scales.shape), size / shift), stop)


class NarrowToeplitzProjector(ToeplitzProjector):
    """For rows that see each site from few directions, so that the prior settles most of x.

    A preconditioner or an earlier solution would put parts into x that the rows do not see, and
    no affordable iteration takes those out again. Plain iterations from zero never hold any.
    They gain more slowly, and what they leave is smooth and would pass for a drift. So they go on.
    """

    def __init__(self, operator: Convolutions) -> None:
        super().__init__(operator)
        # A fifth of the usual tolerance removed a false drift from one simulated plane, at no cost.
        self._negligible = min(self._negligible, _NEGLIGIBLE / 5)

    def _precondition_grids(self, grids: Complex) -> Complex:
        return grids.copy()

    def remember(self, x: Complex, readings: Complex) -> None:
        """Every fit starts from zero."""
