"""The search for the group phases, for one model of the sources and the noise."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.iteration.outcome import Iterated, Stop
from nfpr.retrieval.projectors.contract import Fit, Projector, drop_caches
from nfpr.retrieval.vectors import by_row, random_phases
from nfpr.units import decibels

# The paper's two signs of a true null vector: the next singular value is at least twice its own,
# and |ψ| is flat to about 5 %.
CLEAR_GAP_DB, FLAT_RIPPLE_DB = 6.0, -25.0


class NullSpace(NamedTuple):
    """The smallest eigenvalues of G, rising, and their eigenvectors in columns.

    G is taken for unit columns of B, so an eigenvector is ψ times the norms of the groups.
    """

    values: Real
    vectors: Complex
    stop: Stop = Stop.CONVERGED

    @property
    def gap_db(self) -> float:
        """The second smallest singular value of R over the smallest."""
        smallest, second = np.sqrt(np.maximum(self.values[:2], 1e-15))
        return float(decibels(second / smallest))

    def ripple_db(self, norms: Real) -> float:
        """The spread of |ψ| about its mean, each group weighted by its power."""
        flat, magnitudes = norms / np.linalg.norm(norms), np.abs(self.vectors[:, 0])
        return float(decibels(np.linalg.norm(magnitudes - (magnitudes @ flat) * flat)))

    def is_clear(self, norms: Real) -> bool:
        """Whether the gap is large and |ψ| is constant, as they are for a true null vector."""
        is_distinct = self.stop is Stop.CONVERGED and self.gap_db >= CLEAR_GAP_DB
        return is_distinct and self.ripple_db(norms) <= FLAT_RIPPLE_DB


class Response(NamedTuple):
    """What errors in B·ψ do to a solution, to first order, with one column for each.

    Attributes:
        x: The change of x.
        readings: The change of A·x.
        residuals: What stays unexplained when the groups have turned.
    """

    x: Complex
    readings: Complex
    residuals: Complex


class PhaseProblem(ABC):
    """Minimise ψᴴ·G·ψ, the cost that is left of equation (8) when x is fitted to B·ψ."""

    is_direct: ClassVar[bool] = False  # G is factorised, so that many responses cost little.

    def __init__(self, projector: Projector, groups: Groups) -> None:
        self.projector = projector
        self.groups = groups.weighted(projector.noise.diagonal)

    def release(self) -> None:
        """Free the large matrices. They come back if they are needed again."""
        drop_caches(self)
        drop_caches(self.projector)

    def fit(self, group_phases: Complex) -> Fit:
        """The fit of the observations with these phases."""
        return self.projector.fit(self.groups.coherent(group_phases))

    @cached_property
    def linear(self) -> NullSpace:
        """The null space as found without a guess."""
        return self.null_space()

    def random_vectors(self, count: int, seed: int = 0) -> Complex:
        """Columns of group norms with random phases, to start a search from."""
        phases = random_phases(np.random.default_rng(seed), len(self.groups), count)
        return by_row(self.groups.norms, phases)

    def gradient(self, group_phases: Complex, weighted: Complex) -> Real:
        """Half the gradient of the cost in norm × phase, from weighted residuals."""
        return np.imag(by_row(group_phases.conj(), self.groups.adjoint @ weighted))

    def turned(self, group_phases: Complex, steps: Real) -> Complex:
        """The change of B·ψ for small steps in norm × phase."""
        return self.groups.basis @ by_row(1j * group_phases, steps)

    def respond(self, group_phases: Complex, errors: Complex) -> Response:
        """The first-order effect of each column of errors in B·ψ, with the phases refitted."""
        if len(self.groups) > 1:
            gradient = self.gradient(group_phases, self.projector.reject(errors))
            errors = errors - self.turned(group_phases, self.steps(group_phases, gradient))
        x = self.projector.solve(errors)
        readings = self.projector.forward(x)
        return Response(x, readings, errors - readings)

    def newton_step(self, group_phases: Complex, fit: Fit) -> tuple[Complex, float]:
        """The phases after a Gauss-Newton step, and the RD by which it moves the readings."""
        steps = self.steps(group_phases, self.gradient(group_phases, fit.weighted[:, None]))[:, 0]
        norms = self.groups.norms
        length = float(np.linalg.norm(steps) / np.linalg.norm(norms))
        return group_phases * np.exp(-1j * steps / norms), length

    def log_hessian(self, group_phases: Complex) -> float:
        """log det of the Hessian in the phases, as if a fit took up an equal share of each."""
        if len(norms := self.groups.norms) == 1:
            return 0.0
        projector = self.projector
        share = projector.rank / projector.shape[0] if projector.is_factored else 0.0
        return float(np.log(norms**2 * max(1 - share, 1e-9)).sum())

    @abstractmethod
    def steps(self, group_phases: Complex, gradient: Real) -> Real:
        """Divide columns of slopes by the Hessian Re(ψ̄·G·ψ), with the global phase held."""

    def unsure_starts(self, group_phases: Complex) -> list[Complex]:
        """Other phases that this solver may have been too coarse to tell from a minimum."""
        return []

    def explore(self, group_phases: Complex) -> Complex:
        """Phases near a minimum, by a search that is quick and that few vortices stop."""
        return self.refine(group_phases).value

    def certify(self, group_phases: Complex) -> bool | None:
        """Whether the phases are proved the global optimum. None: this cannot be tested."""
        return None

    @abstractmethod
    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        """The linear solution: the minimum without |ψ| = 1. ``near`` may speed up the search."""

    @abstractmethod
    def relax(self, null_space: NullSpace, seed: int) -> Complex:
        """A better start than a doubtful null vector, however far it got. Each seed tries anew."""

    @abstractmethod
    def refine(self, group_phases: Complex) -> Iterated:
        """The local minimum with |ψ| = 1 below a start: the likeliest phases near it."""
