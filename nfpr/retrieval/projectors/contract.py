"""What the solvers need of A: least-squares fits, for a given prior and a given noise."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy import sparse

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.iteration.outcome import Stop
from nfpr.retrieval.projectors.noise import LevelNoise, Noise
from nfpr.retrieval.vectors import squared_norm

_COLUMNS_AT_ONCE = 32


class Fit(NamedTuple):
    """The x that minimises ``cost`` = ``misfit`` + λ·‖x‖².

    With the residual r = y − A·x, ``weighted`` is W·r and the ``misfit`` is rᴴ·W·r.
    """

    x: Complex
    weighted: Complex
    misfit: float
    cost: float
    stop: Stop = Stop.CONVERGED


class Projector(ABC):
    """P = A·(AᴴWA + λ)⁻¹·AᴴW, the projector on the range of A with a soft edge.

    Here A is the operator with each column times its entry of ``scales``, so that the prior of
    x is white. The operator's own unknowns are ``scales``·x. W is the inverse covariance of the
    noise, up to the factor that λ shares. A singular value s of √W·A counts with the share
    s²/(s² + λ), so λ sets the rank. Vectors may be single, or the columns of a matrix.

    Attributes:
        shape: The shape of A.
        scales: The prior standard deviation of each unknown, up to one factor.
        noise: W.
        regularisation: λ.
        is_factored: A projection costs about as much as a product with A. If not, solvers
            avoid projections.
        is_dense: The time goes into products and factors of large matrices.
        most_direct_groups: Up to this many groups, forming G is faster than iterating.
        most_trials: How many made-up scans it can afford to fit at once.
        most_signal_to_noise: Made-up scans are slow to fit if their unknowns stand further
            above the noise than this.
    """

    is_factored: ClassVar[bool] = True
    is_dense: ClassVar[bool] = False
    most_direct_groups: int = 0
    most_trials: int = 16
    most_signal_to_noise: float = np.inf

    def __init__(self, shape: tuple[int, ...], noise: Noise | None = None) -> None:
        self.shape = (shape[0], shape[1])
        self.scales: Real = np.ones(shape[1])
        self.noise: Noise = noise or LevelNoise(np.ones(shape[0]))
        self._weigh()
        self.regularisation = self.power

    @abstractmethod
    def _weigh(self) -> None:
        """Prepare what depends on the noise alone, ``_column_powers`` among it."""

    _column_powers: Real  # The diagonal of AᴴWA without the scales.

    @property
    def power(self) -> float:
        """The trace of AᴴWA."""
        return float(self._column_powers @ self.scales**2)

    @property
    def signal_to_noise(self) -> Real:
        """How far each unknown alone, at its prior's size, would stand above the noise in power."""
        return self._column_powers * self.scales**2 / self.regularisation

    @property
    @abstractmethod
    def least_regularisation(self) -> float:
        """The smallest λ that rounding allows."""

    @property
    @abstractmethod
    def rank(self) -> float:
        """The trace of P."""

    @property
    @abstractmethod
    def log_determinant(self) -> float:
        """log det(A·Aᴴ/λ + W⁻¹): of the readings' covariance, for a noise variance of one."""

    @abstractmethod
    def forward(self, x: Complex) -> Complex:
        """A·x."""

    @abstractmethod
    def adjoint(self, y: Complex) -> Complex:
        """Aᴴ·y."""

    @abstractmethod
    def solve(self, y: Complex) -> Complex:
        """(AᴴWA + λ)⁻¹·AᴴW·y."""

    def regularised(self, regularisation: float) -> Self:
        """The projector for another λ, or for the smallest that rounding allows."""
        if max(regularisation, self.least_regularisation) == self.regularisation:
            return self
        return self.remodelled(regularisation=regularisation)

    def remodelled(
        self,
        scales: Real | None = None,
        noise: Noise | None = None,
        regularisation: float | None = None,
    ) -> Self:
        """The projector for another prior, noise or λ. What is left out stays."""
        other = copy.copy(self)
        drop_caches(other)
        if scales is not None:
            other.scales = scales
        if noise is not None and noise is not self.noise:
            other.noise = noise
            other._weigh()
        wanted = self.regularisation if regularisation is None else regularisation
        other.regularisation = max(wanted, other.least_regularisation)
        return other

    def reject(self, y: Complex) -> Complex:
        """W·(I − P)·y."""
        return self.noise.weigh(y - self.forward(self.solve(y)))

    def fit(self, y: Complex) -> Fit:
        """The regularised least-squares fit of one vector."""
        return self._fit_at(self.solve(y), y)

    def _fit_at(self, x: Complex, y: Complex) -> Fit:
        residual = y - self.forward(x)
        weighted = self.noise.weigh(residual)
        misfit = max(float(np.sum(residual.conj() * weighted).real), 0.0)
        return Fit(x, weighted, misfit, misfit + self.regularisation * squared_norm(x))

    def prepare_series(self) -> None:  # noqa: B027
        """Do now whatever makes many solutions with this model cheaper, if anything does."""

    def phase_operator(self, groups: Groups) -> Callable[[Complex], Complex]:
        """Products with G = Bᴴ·W·(I − P)·B, for unit columns of B. The RᴴR of equation (17)."""
        return lambda vectors: groups.adjoint @ self.reject(groups.basis @ vectors)

    def quick_phase_operator(self, groups: Groups) -> Callable[[Complex], Complex]:
        """The same, but free to round to single precision."""
        return self.phase_operator(groups)

    def phases_between(self, groups: Groups, vectors: sparse.csc_array) -> Complex:
        """Vᴴ·G·V, which is free to round to single precision."""
        apply, adjoint = self.quick_phase_operator(groups), vectors.conj().T.tocsr()
        starts = range(0, vectors.shape[1], _COLUMNS_AT_ONCE)
        parts = (vectors[:, i : i + _COLUMNS_AT_ONCE].toarray(order="C") for i in starts)
        return np.hstack([adjoint @ apply(part) for part in parts])

    def phase_matrix(self, groups: Groups) -> Complex:
        """G as an array, of which the lower triangle counts."""
        apply, identity = self.phase_operator(groups), np.eye(len(groups), dtype=complex)
        starts = range(0, len(groups), _COLUMNS_AT_ONCE)
        return np.hstack([apply(identity[:, i : i + _COLUMNS_AT_ONCE]) for i in starts])


def drop_caches(owner: object) -> None:
    """Forget the values of every cached property."""
    for name in list(vars(owner)):
        if isinstance(getattr(type(owner), name, None), cached_property):
            delattr(owner, name)
