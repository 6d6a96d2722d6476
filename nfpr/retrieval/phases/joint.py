"""The phase problem where a projection would cost many products with A.

No iteration here nests a projection. Each works on x directly, with the phases eliminated. W
must be diagonal.
"""

from functools import partial

import numpy as np
from scipy import linalg

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.iteration.lobpcg import lobpcg, products
from nfpr.retrieval.iteration.outcome import Iterated, Stop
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
        """Candidates with a phase offset between parts of the scan, such as its polarisations.

        If only the prior determines that offset, its gradient is too small for the iterations.
        """
        if self.groups.places is None:
            return []
        places = np.rint(self.groups.places * _FINENESS / np.ptp(self.groups.places))
        few = [len(np.unique(coordinate)) <= _MOST_PARTS for coordinate in places.T]
        parts = np.unique(places * few, axis=0, return_inverse=True)[1].ravel()
        return [group_phases * np.exp(2j * parts)] if parts.any() else []

    def explore(self, group_phases: Complex) -> Complex:
        return self._refined(group_phases, _ROWS_OF_NOISE).value

    def refine(self, group_phases: Complex) -> Iterated:
        """Magnitudes alone give long, flat valleys, and so get a tighter tolerance."""
        return self._refined(group_phases, _ROWS_OF_NOISE / 10**self.groups.are_mostly_single)

    def _refined(self, group_phases: Complex, rows: float) -> Iterated:
        projector = self.projector
        x = projector.solve(self.groups.coherent(group_phases))[:, None]
        x, model, overlaps, stop = self._descend(x, 1.0, min(rows / projector.shape[0], 1e-2))
        projector.remember(x[:, 0], model[:, 0])
        return Iterated(unit_magnitude(overlaps[:, 0]), stop)

    def _descend(
        self, x: Complex, firmness: float, negligible: float
    ) -> tuple[Complex, Complex, Complex, Stop]:
        """Minimise ‖A·x − B·ψ‖² + λ·‖x‖² over columns of x, with the ψ that suits each x best.

        The steps are those of conjugate gradients. Along each, the cost is known from the groups'
        overlaps with the readings, so finding its minimum takes no further product.

        Args:
            firmness: The share of the way to their right length that the rows of ψ go.

        Returns:
            x, A·x, BᴴWA·x, and why the descent ended.
        """
        projector, groups, shift = self.projector, self.groups, self.projector.regularisation
        model, gains = projector.forward(x), [np.inf] * _WINDOW
        floor, overlaps = (
            projector.least_cost(groups.observations),
            groups.adjoint @ projector.noise.weigh(model),
        )
        direction, before, size = np.zeros_like(x), np.zeros_like(x), np.inf
        with stage("Refining") as advance:
            for _ in range(_MOST_REFINEMENTS):
                excess = stretch(overlaps, groups.norms)
                left = groups.basis @ (overlaps - firmness * excess) - model
                weighted = projector.noise.weigh(left)
                cost = _dot(left, weighted) + shift * squared_norm(x)
                cost += firmness * (1 - firmness) * squared_norm(excess)
                if sum(gains[-_WINDOW:]) <= negligible * max(cost, floor):
                    return x, model, overlaps, Stop.CONVERGED
                descent = projector.adjoint(weighted) - shift * x
                step = by_column(projector.precondition, descent)
                direction = step + max(_dot(step, descent - before) / size, 0) * direction
                before, size = descent, _dot(step, descent) + 1e-300
                change = projector.forward(direction)
                weighted = projector.noise.weigh(change)
                moves, slope = groups.adjoint @ weighted, _dot(direction, descent)
                hessian = _dot(change, weighted) + shift * squared_norm(direction)
                hessian -= (1 - firmness) * squared_norm(moves)
                length = _best_length(firmness * groups.norms, overlaps, moves, slope, hessian)
                x += length * direction
                model += length * change
                overlaps += length * moves
                gains.append(length * slope)
                advance()
        return x, model, overlaps, Stop.AT_LIMIT

    def _without_turns(self, group_phases: Complex, values: Complex) -> Complex:
        if len(self.groups) == 1:
            return values
        gradient = self.gradient(group_phases, self.projector.noise.weigh(values))
        return values - self.turned(group_phases, gradient)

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
                better = projector.solve_from(start, errors @ (axis / sizes), weigh).value
                x += np.outer(better - start[0], axis * sizes)

    def steps(self, group_phases: Complex, gradient: Real) -> Real:
        projector, gauge = self.projector, self.groups.norms / np.linalg.norm(self.groups.norms)
        weighted = projector.noise.weigh(self.turned(group_phases, gradient))
        readings = projector.forward(
            projector.yield_to(weighted, partial(self._weigh, group_phases))
        )
        steps = gradient + self.gradient(group_phases, projector.noise.weigh(readings))
        return steps - np.outer(gauge, gauge @ steps)

    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        """Maximise ‖BᴴWA·x‖²/(xᴴAᴴWA·x + λ·‖x‖²), which is one minus G's eigenvalue.

        A line of the search holds √λ·x, √W·A·x and BᴴWA·x.
        """
        groups, projector, root = self.groups, self.projector, self.projector.regularisation**0.5
        roots, ends = np.sqrt(projector.noise.diagonal), np.cumsum(projector.shape[::-1])

        def line_of(x: Complex) -> Complex:
            model = projector.forward(x) * roots
            return np.concatenate([root * x, model, groups.adjoint @ (model * roots)])

        def forms(lines: Complex) -> tuple[Complex, Complex]:
            whole, inside = (products(part, part) for part in np.split(lines, ends[1:], axis=1))
            return whole - inside, whole

        def step(share: float, line: Complex) -> Complex:
            own, model, overlaps = np.split(line, ends)
            left = projector.noise.weigh(groups.basis @ overlaps) - share * roots * model
            return line_of(projector.precondition(projector.adjoint(left) - root * share * own))

        starts = groups.basis @ (near.vectors if near else self.random_vectors(2))
        first = projector.solve(starts[:, 0]) if near else self._rough_fit(starts[:, 0])
        values, lines, stop = lobpcg(
            np.array([line_of(first), line_of(self._rough_fit(starts[:, 1]))]),
            forms,
            lambda values, lines: np.array([*map(step, 1 - values, lines)]),
            _WINDOW,
            _MOST_ITERATIONS,
        )
        own, model, overlaps = np.split(lines, ends, axis=1)
        projector.remember(own[0] / root, model[0] / roots)
        return NullSpace(values, overlaps.T / np.sqrt(1 - values), stop)

    def _rough_fit(self, y: Complex) -> Complex:
        projector = self.projector
        return projector.precondition(projector.adjoint(projector.noise.weigh(y)))


def _dot(first: Complex, second: Complex) -> float:
    return float(np.vecdot(first.T, second.T).real.sum())


def _best_length(
    norms: Real, overlaps: Complex, moves: Complex, slope: float, fixed: float
) -> float:
    """The length of a step at which the cost is least.

    Args:
        overlaps, moves: BᴴWA of x and of the step.
        slope, fixed: Half the cost's rate of descent, and half its Hessian at fixed phases.
    """
    sizes = np.sqrt(np.maximum(np.vecdot(overlaps, overlaps).real, 1e-300))
    along = np.vecdot(overlaps, moves).real / sizes
    across = np.maximum(np.vecdot(moves, moves).real - along**2, 0)
    length = slope / max(fixed, 1e-300)
    for _ in range(_NEWTON_STEPS):
        ahead = sizes + length * along
        inverses = 1 / np.sqrt(np.maximum(ahead**2 + length**2 * across, 1e-200))
        relief = norms @ ((ahead * along + length * across) * inverses - along)
        hessian = fixed - norms @ (across * (sizes * inverses) ** 2 * inverses)
        change = (slope + relief - length * fixed) / max(hessian, 1e-3 * fixed, 1e-300)
        length += np.clip(change, -abs(length) / 2, 10 * abs(length))
        if abs(change) <= 0.05 * abs(length):
            break
    return float(length)
