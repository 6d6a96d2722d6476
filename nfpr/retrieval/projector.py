"""What the solvers need of A: least-squares fits at a chosen rank."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import Groups


class Fit(NamedTuple):
    """The x that minimises ``cost`` = ‖A·x − y‖² + λ·‖x‖², and ``residual`` = y − A·x."""

    x: Complex
    residual: Complex
    cost: float


class Projector(ABC):
    """P = A·(AᴴA + λ)⁻¹·Aᴴ, the projector on the range of A with a soft edge.

    A singular value s counts with the weight s²/(s² + λ), so λ sets the rank. Vectors may be
    single, or the columns of a matrix.

    Attributes:
        shape: The shape of A.
        power: ‖A‖², the sum over all entries.
        regularisation: λ.
        most_direct_groups: Up to this many groups, forming G is faster than iterating.
    """

    shape: tuple[int, int]
    power: float
    regularisation: float
    most_direct_groups: int

    @property
    @abstractmethod
    def rank(self) -> float:
        """The trace of P."""

    @abstractmethod
    def regularised(self, regularisation: float) -> Self:
        """The projector for another λ, or for the smallest that rounding allows."""

    @abstractmethod
    def forward(self, x: Complex) -> Complex:
        """A·x."""

    @abstractmethod
    def solve(self, y: Complex) -> Complex:
        """(AᴴA + λ)⁻¹·Aᴴ·y."""

    @abstractmethod
    def phase_matrix(self, groups: Groups) -> Complex:
        """The lower triangle of G = Bᴴ·(I − P)·B, which is RᴴR, for unit columns of B."""

    def reject(self, y: Complex) -> Complex:
        """(I − P)·y."""
        return y - self.forward(self.solve(y))

    def fit(self, y: Complex) -> Fit:
        """The regularised least-squares fit of one vector."""
        x = self.solve(y)
        residual = y - self.forward(x)
        return Fit(x, residual, squared_norm(residual) + self.regularisation * squared_norm(x))


def squared_norm(values: Complex) -> float:
    """The sum of all squared magnitudes."""
    return float(np.sum(values.real**2 + values.imag**2))
