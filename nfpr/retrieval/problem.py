"""The search for the group phases at one rank."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projector import Fit, Projector


class NullSpace(NamedTuple):
    """The smallest eigenvalues of G, rising, and their eigenvectors in columns.

    G is taken for unit columns of B, so an eigenvector is ψ times the norms of the groups.
    """

    values: Real
    vectors: Complex


class PhaseProblem(ABC):
    """Minimise ψᴴ·G·ψ, the cost that is left when x is fitted to B·ψ."""

    def __init__(self, projector: Projector, groups: Groups) -> None:
        self.projector = projector
        self.groups = groups

    def fit(self, group_phases: Complex) -> Fit:
        """The fit of the observations with these phases."""
        return self.projector.fit(self.groups.coherent(group_phases))

    @abstractmethod
    def null_space(self) -> NullSpace:
        """The linear solution: the minimum without the constraint |ψ| = 1."""

    @abstractmethod
    def refine(self, group_phases: Complex) -> Complex:
        """The local minimum with |ψ| = 1 below a start: maximum likelihood for white noise."""

    @abstractmethod
    def respond(self, group_phases: Complex, errors: Complex) -> Complex:
        """The first-order change of x, phases refitted, for each column of errors in B·ψ."""
