"""A projector from products with A and Aᴴ alone, in memory linear in the size of A."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Real
from nfpr.retrieval.conjugate_gradients import conjugate_gradients
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.vectors import by_row, mean_powers, random_phases

_PROBES = 8


class MatrixFreeProjector(Projector):
    """Conjugate gradients on the normal equations."""

    is_factored = False
    most_trials = 4

    def __init__(self, operator: LinearOperator) -> None:
        self._operator = operator
        super().__init__(operator.shape)

    def _weigh(self) -> None:
        """Random probes give the diagonal well enough to scale the unknowns."""
        probes = self.noise.weigh(self.noise.draw(np.random.default_rng(0), _PROBES))
        self._column_powers = mean_powers(self._operator.H @ probes)

    @property
    def least_regularisation(self) -> float:
        return 1e-14 * self.power / self.shape[0]

    @property
    def stiffness(self) -> Real:
        """About the diagonal of AᴴWA + λ."""
        return self.regularisation * (1 + self.signal_to_noise)

    @cached_property
    def rank(self) -> float:
        """Hutchinson's estimate."""
        probes = random_phases(np.random.default_rng(1), self.shape[1], self.most_trials)
        return float(np.vdot(probes, self.solve(self.forward(probes))).real) / self.most_trials

    def forward(self, x: Complex) -> Complex:
        return self._operator @ by_row(self.scales, x)

    def adjoint(self, y: Complex) -> Complex:
        return by_row(self.scales, self._operator.H @ y)

    def solve(self, y: Complex) -> Complex:
        return self.normal_solve(y, self.noise.weigh)

    def normal_solve(self, y: Complex, weigh: Callable[[Complex], Complex]) -> Complex:
        """Minimise rᴴ·weigh(r) + λ·‖x‖² with r = A·x − y. ``weigh`` need only be real-linear."""
        weighted = weigh(y)
        return self.yield_to(weighted, weigh, np.sum(y.conj() * weighted, axis=0).real)

    def yield_to(
        self, pull: Complex, weigh: Callable[[Complex], Complex], costs: Real | None = None
    ) -> Complex:
        """Solve (Aᴴ·weigh·A + λ)·x = Aᴴ·pull. ``costs`` is the sum of squares at x = 0."""
        outcome = conjugate_gradients(
            lambda x: self.adjoint(weigh(self.forward(x))) + self.regularisation * x,
            self.adjoint(pull),
            lambda x: by_row(1 / self.stiffness, x),
            costs,
        )
        if not outcome.converged:
            self.stalls.add("the least-squares fit")
        return outcome.value
