"""A projector from products with A and Aᴴ alone, in memory linear in the size of A."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Real
from nfpr.retrieval.iteration.conjugate_gradients import conjugate_gradients
from nfpr.retrieval.iteration.outcome import Iterated
from nfpr.retrieval.projectors.contract import Fit, Projector
from nfpr.retrieval.vectors import mean_powers, squared_norm
from nfpr.runtime.log import count

# Takes the place of W, and need only be real-linear.
Weigh: TypeAlias = Callable[[Complex], Complex]

_PROBES = 8
_FEW_ROWS, _TRIALS_FOR_FEW_ROWS = 600, 10
_REMEMBERED = 6
# Gains count against at most this share of the misfit at the start. An iteration that is taken up
# again gains little at first, however much is left.
_RESTARTED_SHARE = 0.2


class _Known(NamedTuple):
    """Values of the operator's own unknowns, and their readings. These hold for every model."""

    unknowns: Complex
    readings: Complex


class MatrixFreeProjector(Projector):
    """Conjugate gradients on the normal equations.

    A retrieval fits nearly the same readings again and again, for one model after another. So
    copies share their latest solutions, and each fit starts from the best mixture of those.
    """

    is_factored = False
    most_trials = 4
    _spectrum: Real = np.ones(1)  # Quantiles of AᴴA's eigenvalues, for columns of length one.
    _negligible = 1e-3  # A fit has converged when ten steps gain less than this share of its cost.

    def __init__(self, operator: LinearOperator) -> None:
        self._operator = operator
        self._known: list[_Known] = []
        super().__init__(operator.shape)

    def _weigh(self) -> None:
        """Random probes give the diagonal well enough to scale the unknowns."""
        probes = self.noise.weigh(self.noise.draw(np.random.default_rng(0), _PROBES))
        self._column_powers = mean_powers(self._operator.H @ probes)

    @property
    def least_regularisation(self) -> float:
        return 1e-14 * self.power / self.shape[0]

    @cached_property
    def stiffness(self) -> Real:
        """About the diagonal of AᴴWA + λ."""
        return self.regularisation * (1 + self.signal_to_noise)

    def precondition(self, x: Complex) -> Complex:
        """Roughly (AᴴWA + λ)⁻¹·x, for one vector."""
        return x * (1 / self.stiffness)

    @cached_property
    def rank(self) -> float:
        """Hutchinson's estimate: the part of the noise's power that a fit takes up."""
        trials = _TRIALS_FOR_FEW_ROWS if self.shape[0] < _FEW_ROWS else self.most_trials
        noise = self.noise.draw(np.random.default_rng(1), trials)
        taken = [
            np.vdot(self.noise.weigh(n), self.forward(self.solve_from(None, n, None).value)).real
            for n in noise.T
        ]
        return float(np.mean(taken))

    @cached_property
    def log_determinant(self) -> float:
        """Szegő's limit, in which each unknown sees the whole ``_spectrum`` at its own variance."""
        ratios = self.signal_to_noise
        total = np.mean([np.log1p(value * ratios).sum() for value in self._spectrum])
        return float(total - np.log(self.noise.diagonal).sum())

    def forward(self, x: Complex) -> Complex:
        return by_column(lambda column: self._operator.matvec(self.scales * column), x)

    def adjoint(self, y: Complex) -> Complex:
        return by_column(lambda column: self.scales * self._operator.rmatvec(column), y)

    def solve(self, y: Complex) -> Complex:
        return self.normal_solve(y, None)

    def fit(self, y: Complex) -> Fit:
        x, stop = self._solve_one(y, None, True)
        return self._fit_at(x, y)._replace(stop=stop)

    def normal_solve(self, y: Complex, weigh: Weigh | None) -> Complex:
        """Minimise rᴴ·weigh(r) + λ·‖x‖² with r = A·x − y. None: weigh by W."""
        are_few = y.ndim == 1 or y.shape[1] <= self.most_trials  # More would flush the warm starts.
        return by_column(lambda column: self._solve_one(column, weigh, are_few).value, y)

    def _solve_one(self, y: Complex, weigh: Weigh | None, remembers: bool) -> Iterated:
        solved = self.solve_from(self._start(y), y, weigh)
        if remembers:
            self.remember(solved.value, self.forward(solved.value))
        return solved

    def remember(self, x: Complex, readings: Complex) -> None:
        """Remember x and its readings as a warm start, in place of the most similar one."""
        size = squared_norm(readings)
        if size > 0:
            others = [
                known
                for known in self._known
                if abs(np.vdot(known.readings, readings)) ** 2 < 0.99 * size
            ]
            known = _Known(self.scales * x * size**-0.5, readings * size**-0.5)
            self._known[:] = [known, *others][:_REMEMBERED]

    def _start(self, y: Complex) -> tuple[Complex, Complex] | None:
        """The remembered x that is most like a fit of y, and its readings."""
        overlaps = [np.vdot(known.readings, y) for known in self._known]
        if not overlaps or np.abs(overlaps).max() ** 2 <= 0.5 * squared_norm(y):
            return None
        unknowns, readings = self._known[int(np.abs(overlaps).argmax())]
        x, weighted = unknowns * (1 / np.maximum(self.scales, 1e-300)), self.noise.weigh(readings)
        share = np.vdot(weighted, y) / (
            np.vdot(weighted, readings) + self.regularisation * squared_norm(x)
        )
        return share * x, share * readings

    def solve_from(
        self, start: tuple[Complex, Complex] | None, y: Complex, weigh: Weigh | None
    ) -> Iterated:
        """``normal_solve`` of one vector, from an x and its readings, or from zero."""
        count("fits")
        x, readings = start or (np.zeros(self.shape[1], dtype=complex), 0)
        weighted = (weigh or self.noise.weigh)(y - readings)
        misfit, least = np.vdot(y - readings, weighted).real, self.least_cost(y)
        cost = misfit + self.regularisation * squared_norm(x)
        wanted = self.adjoint(weighted) - self.regularisation * x
        most = max(_RESTARTED_SHARE * misfit, least) if start else np.inf
        change, stop = self._iterate(wanted, weigh, cost, (least, most))
        return Iterated(x + change, stop)

    def least_cost(self, y: Complex) -> float:
        """The cost of a fit of y below which no iteration goes on."""
        share = self.least_regularisation * self.shape[0] / self.power
        return share * np.vdot(y, self.noise.weigh(y)).real

    def yield_to(self, weighted: Complex, weigh: Weigh | None) -> Complex:
        """Solve (Aᴴ·weigh·A + λ)·x = Aᴴ·weighted."""
        return by_column(lambda column: self._iterate(self.adjoint(column), weigh).value, weighted)

    def _iterate(
        self,
        wanted: Complex,
        weigh: Weigh | None,
        cost: float | None = None,
        limits: tuple[float, float] = (0.0, np.inf),
    ) -> Iterated:
        weighed = weigh or self.noise.weigh
        return conjugate_gradients(
            lambda x: self.adjoint(weighed(self.forward(x))) + self.regularisation * x,
            wanted,
            self.precondition,
            cost,
            self._negligible,
            limits,
        )


def by_column(apply: Callable[[Complex], Complex], values: Complex) -> Complex:
    """A function of a vector, or of each column of a matrix."""
    if values.ndim == 1:
        return apply(values)
    return np.array([apply(np.ascontiguousarray(column)) for column in values.T]).T
