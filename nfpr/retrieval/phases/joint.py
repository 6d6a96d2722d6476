"""The phase problem where a projection would cost many products with A.

No iteration here nests a projection. Each works on x directly, with the phases eliminated. W
must be diagonal.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import linalg

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem, Response
from nfpr.retrieval.phases.relaxation import STIFFNESS, leading_phases, stretch
from nfpr.retrieval.projectors.matrix_free import MatrixFreeProjector, by_column
from nfpr.retrieval.vectors import squared_norm
from nfpr.runtime.progress import stage

_MOST_ITERATIONS = 600
_MOST_REFINEMENTS = 2000
_NEWTON_STEPS = 6
_WINDOW = 15
# A mixture of errors is fitted further if its cost is below this share of its parts' costs.
_WEAK_MIXTURE = 0.02
# A coordinate tells parts apart if it takes so few values, in such fractions of the scan's size.
_MOST_PARTS, _FINENESS = 4, 300
# The refinement ends when a window of steps gains less than the noise of this many rows.
_ROWS_OF_NOISE = 30
# The relaxation ends when a window of steps gains less than this share of the cost.
_RELAXED = 0.01
# The search ends when a window of steps lowers the eigenvalues by this share of the second.
_SETTLED = 0.03


class JointProblem(PhaseProblem):
    """LOBPCG for the null space, conjugate gradients for the rest: all in x."""

    projector: MatrixFreeProjector

    def relax(self, null_space: NullSpace, seed: int) -> Complex:
        start = null_space.vectors * np.linalg.norm(self.groups.norms) * [0.9, 0.3]
        start = self.groups.basis @ (start + 0.1 * self.random_vectors(2, seed))
        x = np.column_stack([self._rough_fit(start[:, 0]), self._rough_fit(start[:, 1])])
        x[:, 0] = self.projector.solve(start[:, 0])
        return leading_phases(self._descend(x, STIFFNESS / (1 + STIFFNESS), _RELAXED)[2])

    def unsure_starts(self, group_phases: Complex) -> list[Complex]:
        """The parts of the scan, such as its polarisations or its planes, turned apart.

        If only the prior ties them, its pull is below what the iterations resolve.
        """
        if self.groups.places is None:
            return []
        places = np.rint(self.groups.places * _FINENESS / np.ptp(self.groups.places))
        few = [len(np.unique(coordinate)) <= _MOST_PARTS for coordinate in places.T]
        parts = np.unique(places * few, axis=0, return_inverse=True)[1]
        return [group_phases * np.exp(2j * parts)] if parts.any() else []

    def _pull(self, model: Complex) -> Complex:
        return self.groups.adjoint @ self.projector.noise.weigh(model)

    def refine(self, group_phases: Complex) -> Complex:
        projector = self.projector
        x = projector.solve(self.groups.coherent(group_phases))[:, None]
        x, model, pulls = self._descend(x, 1.0, min(_ROWS_OF_NOISE / projector.shape[0], 1e-2))
        projector.remember(x[:, 0], model[:, 0])
        return unit_magnitude(pulls[:, 0])

    def _descend(self, x: Complex, firmness: float, negligible: float) -> tuple[Complex, ...]:
        """Minimise ‖A·x − B·ψ‖² + λ·‖x‖² over columns of x, with the ψ that suits each x best.

        The steps are those of conjugate gradients. Along each, the cost is known from the groups'
        overlaps with the readings, so finding its minimum takes no further product.

        Args:
            firmness: The share of the way to their right length that the rows of ψ go.

        Returns:
            x, A·x and BᴴWA·x.
        """
        projector, groups, shift = self.projector, self.groups, self.projector.regularisation
        model, gains = projector.forward(x), [np.inf] * _WINDOW
        floor, pulls = projector.least_cost(groups.observations), self._pull(model)
        direction, before, size = np.zeros_like(x), np.zeros_like(x), np.inf
        with stage("Refining") as advance:
            for _ in range(_MOST_REFINEMENTS):
                excess = stretch(pulls, groups.norms)
                left = groups.basis @ (pulls - firmness * excess) - model
                weighted = projector.noise.weigh(left)
                cost = _dot(left, weighted) + shift * squared_norm(x)
                cost += firmness * (1 - firmness) * squared_norm(excess)
                if sum(gains[-_WINDOW:]) <= negligible * max(cost, floor):
                    break
                descent = projector.adjoint(weighted) - shift * x
                step = by_column(projector.precondition, descent)
                direction = step + max(_dot(step, descent - before) / size, 0) * direction
                before, size = descent, _dot(step, descent) + 1e-300
                change = projector.forward(direction)
                weighted = projector.noise.weigh(change)
                moves, slope = groups.adjoint @ weighted, _dot(direction, descent)
                curvature = _dot(change, weighted) + shift * squared_norm(direction)
                curvature -= (1 - firmness) * squared_norm(moves)
                length = _best_length(firmness * groups.norms, pulls, moves, slope, curvature)
                x += length * direction
                model += length * change
                pulls += length * moves
                gains.append(length * slope)
                advance()
            else:
                projector.stalls.add("the refinement")
        return x, model, pulls

    def _without_turns(self, group_phases: Complex, values: Complex) -> Complex:
        if len(self.groups) == 1:
            return values
        slopes = self.slopes(group_phases, self.projector.noise.weigh(values))
        return values - self.turned(group_phases, slopes)

    def _weigh(self, group_phases: Complex, values: Complex) -> Complex:
        return self.projector.noise.weigh(self._without_turns(group_phases, values))

    def respond(self, group_phases: Complex, errors: Complex) -> Response:
        """Mixtures of the errors that fit far better than each alone are fitted further."""
        projector = self.projector
        weigh = partial(self._weigh, group_phases) if len(self.groups) > 1 else None
        x, lowest = projector.normal_solve(errors, weigh), np.inf
        while True:
            readings = projector.forward(x)
            left = self._without_turns(group_phases, errors - readings)
            if errors.ndim == 1:
                return Response(x, readings, left)
            costs = left.conj().T @ projector.noise.weigh(left)
            costs = (costs + projector.regularisation * x.conj().T @ x).real
            sizes = np.sqrt(np.maximum(costs.diagonal(), 1e-300))
            values, axes = linalg.eigh(costs / sizes / sizes[:, None])
            if not 0 < values[0] < min(lowest / 2, _WEAK_MIXTURE):
                return Response(x, readings, left)
            lowest = values[0]
            for axis in axes.T[values < _WEAK_MIXTURE]:
                start = x @ (axis / sizes), readings @ (axis / sizes)
                better = projector.solve_from(start, errors @ (axis / sizes), weigh)
                x += np.outer(better - start[0], axis * sizes)

    def steps(self, group_phases: Complex, slopes: Real) -> Real:
        projector, gauge = self.projector, self.groups.norms / np.linalg.norm(self.groups.norms)
        pull = projector.noise.weigh(self.turned(group_phases, slopes))
        readings = projector.forward(projector.yield_to(pull, partial(self._weigh, group_phases)))
        steps = slopes + self.slopes(group_phases, projector.noise.weigh(readings))
        return steps - np.outer(gauge, gauge @ steps)

    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        """Maximise ‖BᴴWA·x‖²/(xᴴAᴴWA·x + λ·‖x‖²), which is one minus G's eigenvalue."""
        groups, projector, shift = self.groups, self.projector, self.projector.regularisation
        starts = groups.basis @ (near.vectors if near else self.random_vectors(2))
        first = projector.solve(starts[:, 0]) if near else self._rough_fit(starts[:, 0])
        span = _Span(self, np.array([first, self._rough_fit(starts[:, 1])]))
        history = [np.full(2, np.inf)] * _WINDOW
        with stage("Searching the null space") as advance:
            for _ in range(_MOST_ITERATIONS):
                shares = span.keep_best()
                history.append(1 - shares)
                if (history[-_WINDOW - 1] - history[-1]).sum() < _SETTLED * history[-1][1]:
                    break
                steps = []
                for share, (x, model, pulls) in zip(shares, span.best(), strict=True):
                    pull = projector.noise.weigh(groups.basis @ pulls - share * model)
                    steps.append(
                        projector.precondition(projector.adjoint(pull) - shift * share * x)
                    )
                span.extend(np.array(steps))
                advance()
        (x, model, first), (_, _, second) = span.best()
        projector.remember(x, model)
        return NullSpace(1 - shares, np.column_stack([first, second]) / np.sqrt(shares))

    def _rough_fit(self, y: Complex) -> Complex:
        projector = self.projector
        return projector.precondition(projector.adjoint(projector.noise.weigh(y)))


class _Span:
    """LOBPCG's six vectors: the two best, their last moves, and two new steps.

    A row holds √λ·x, √W·A·x and BᴴWA·x side by side, so that one product mixes them all.
    """

    def __init__(self, problem: JointProblem, xs: Complex) -> None:
        projector = self._projector = problem.projector
        self._adjoint, self._roots = problem.groups.adjoint, np.sqrt(projector.noise.diagonal)
        self._ends = np.cumsum(projector.shape[::-1])
        self._rows, self._spare = np.zeros((2, 6, self._ends[1] + len(problem.groups)), complex)
        self.extend(xs)

    def extend(self, xs: Complex) -> None:
        """Put in two new steps."""
        for row, x in zip(self._rows[4:], xs, strict=True):
            own, model, pulls = np.split(row, self._ends)
            np.multiply(x, np.sqrt(self._projector.regularisation), out=own)
            np.multiply(self._projector.forward(x), self._roots, out=model)
            pulls[:] = self._adjoint @ (model * self._roots)

    def best(self) -> Iterator[tuple[Complex, Complex, Complex]]:
        """x, A·x and BᴴWA·x of the two best vectors."""
        for row in self._rows[:2]:
            own, model, pulls = np.split(row, self._ends)
            yield own * self._projector.regularisation**-0.5, model * (1 / self._roots), pulls

    def keep_best(self) -> Real:
        """The Rayleigh-Ritz step. It gives the two largest quotients."""
        whole, inside = (
            np.vecdot(part[:, None], part) for part in np.split(self._rows, self._ends[1:], axis=1)
        )
        scales = 1 / np.sqrt(np.maximum(whole.diagonal().real, 1e-300))
        sizes, axes = linalg.eigh(whole * scales * scales[:, None])
        basis = scales[:, None] * axes[:, sizes > 1e-10] / np.sqrt(sizes[sizes > 1e-10])
        shares, mixture = linalg.eigh(basis.conj().T @ inside @ basis)
        mixture = (basis @ mixture[:, :-3:-1]).T
        np.matmul(np.vstack([mixture, mixture * (np.arange(6) > 1)]), self._rows, self._spare[:4])
        self._rows, self._spare = self._spare, self._rows
        return shares[:-3:-1]


def _dot(first: Complex, second: Complex) -> float:
    return float(np.vecdot(first.T, second.T).real.sum())


def _best_length(norms: Real, pulls: Complex, moves: Complex, slope: float, fixed: float) -> float:
    """The length of a step at which the cost is least.

    Args:
        pulls, moves: BᴴWA of x and of the step.
        slope, fixed: Half the cost's rate of descent, and half its curvature at fixed phases.
    """
    sizes = np.sqrt(np.maximum(np.vecdot(pulls, pulls).real, 1e-300))
    along = np.vecdot(pulls, moves).real / sizes
    across = np.maximum(np.vecdot(moves, moves).real - along**2, 0)
    length = slope / max(fixed, 1e-300)
    for _ in range(_NEWTON_STEPS):
        ahead = sizes + length * along
        inverses = 1 / np.sqrt(np.maximum(ahead**2 + length**2 * across, 1e-200))
        relief = norms @ ((ahead * along + length * across) * inverses - along)
        curvature = fixed - norms @ (across * (sizes * inverses) ** 2 * inverses)
        change = (slope + relief - length * fixed) / max(curvature, 1e-3 * fixed, 1e-300)
        length += np.clip(change, -abs(length) / 2, 10 * abs(length))
        if abs(change) <= 0.05 * abs(length):
            break
    return float(length)
