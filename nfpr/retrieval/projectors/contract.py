"""What the solvers need of A: least-squares fits at a chosen rank."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import Groups

_COLUMNS_AT_ONCE = 32


class Fit(NamedTuple):
    """The x that minimises ``cost`` = ``misfit`` + λ·‖x‖².

    With the residual r = y − A·x, the ``pull`` is W·r and the ``misfit`` is rᴴ·W·r.
    """

    x: Complex
    pull: Complex
    misfit: float
    cost: float


class Projector(ABC):
    """P = A·(AᴴWA + λ)⁻¹·AᴴW, the projector on the range of A with a soft edge.

    A singular value s counts with the share s²/(s² + λ), so λ sets the rank. Vectors may be
    single, or the columns of a matrix. W is the inverse covariance of the noise, up to a factor:
    the identity, unless ``weighted`` sets another.

    Attributes:
        shape: The shape of A.
        power: The trace of AᴴWA.
        regularisation: λ.
        weights: The diagonal of W.
        most_direct_groups: Up to this many groups, forming G is faster than iterating.
        most_trials: How many trials an error estimate can afford.
    """

    shape: tuple[int, int]
    power: float
    regularisation: float
    weights: Real
    most_direct_groups: int = 0
    most_trials: int = 16
    _least_regularisation: float

    @property
    @abstractmethod
    def rank(self) -> float:
        """The trace of P."""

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
        regularisation = max(regularisation, self._least_regularisation)
        if regularisation == self.regularisation:
            return self
        other = self._without_caches()
        other.regularisation = regularisation
        return other

    def _without_caches(self) -> Self:
        other = copy.copy(self)
        drop_caches(other)
        return other

    def reject(self, y: Complex) -> Complex:
        """W·(I − P)·y."""
        return by_row(self.weights, y - self.forward(self.solve(y)))

    def fit(self, y: Complex) -> Fit:
        """The regularised least-squares fit of one vector."""
        return self.fit_at(self.solve(y), y)

    def fit_at(self, x: Complex, y: Complex) -> Fit:
        """The misfit and the cost of any x, for a diagonal W."""
        residual = y - self.forward(x)
        misfit = squared_norm(np.sqrt(self.weights) * residual)
        cost = misfit + self.regularisation * squared_norm(x)
        return Fit(x, self.weights * residual, misfit, cost)

    def learn_noise(self, y: Complex) -> Real | None:
        """The inverse variances that the residual of y suggests, in this projector's own layout.

        None if that noise looks white, or if this kind of projector cannot learn it.
        """
        return None

    def weighted(self, learnt: Real) -> Self:
        """The projector with the W that ``learn_noise`` gave."""
        raise NotImplementedError

    def noise(
        self, random: np.random.Generator, trials: int, learnt: Real | None = None
    ) -> Complex:
        """Columns of white noise of variance one, or of noise as ``learn_noise`` gave it."""
        white = random_phases(random, self.shape[0], trials)
        return white if learnt is None else by_row(learnt**-0.5, white)

    def prepare_series(self) -> None:  # noqa: B027
        """Do now whatever makes many solutions at this λ cheaper, if anything does."""

    def phase_operator(self, groups: Groups) -> Callable[[Complex], Complex]:
        """Products with G = Bᴴ·W·(I − P)·B, for unit columns of B. The paper's RᴴR."""
        return lambda vectors: groups.adjoint @ self.reject(groups.basis @ vectors)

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


def squared_norm(values: Complex) -> float:
    """The sum of all squared magnitudes."""
    flat = np.ravel(values, order="K")
    return float(np.einsum("i,i", flat.real, flat.real) + np.einsum("i,i", flat.imag, flat.imag))


def by_row(factors: Complex, values: Complex) -> Complex:
    """A vector, or each column of a matrix, times ``factors``."""
    return (values.T * factors).T


def random_phases(random: np.random.Generator, *shape: int) -> Complex:
    """White noise of unit magnitude."""
    return np.exp(2j * np.pi * random.random(shape))
