"""The phase problem where a projection would cost many products with A.

No iteration here nests a projection. Each works on x directly, with the phases eliminated. W
must be diagonal.
"""

from functools import partial

import numpy as np
from scipy import linalg

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.phases.descent import descend
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem, Response
from nfpr.retrieval.projectors.matrix_free import MatrixFreeProjector
from nfpr.retrieval.vectors import by_row, squared_norm
from nfpr.runtime.progress import stage

_MOST_ITERATIONS = 400


class JointProblem(PhaseProblem):
    """LOBPCG for the null space, L-BFGS for the refinement, CG for the response: all in x."""

    projector: MatrixFreeProjector

    def relax(self, null_space: NullSpace, seed: int) -> Complex:
        """A mixture of the two best vectors: a true relaxation would take too many products."""
        return unit_magnitude(null_space.vectors @ [1, seed * np.exp(2j * seed) / (seed + 1)])

    def _pull(self, model: Complex) -> Complex:
        return self.groups.adjoint @ self.projector.noise.weigh(model)

    def refine(self, group_phases: Complex) -> Complex:
        """Minimise ‖A·x − B·ψ‖² + λ·‖x‖², with the ψ that suits each x best."""
        projector, start = self.projector, self.fit(group_phases).x
        units = projector.stiffness**-0.5

        def cost_and_gradient(step: Real) -> tuple[float, Real]:
            x = start + units * step.view(complex)
            model = projector.forward(x)
            excess = model - self.groups.coherent(unit_magnitude(self._pull(model)))
            pull = projector.noise.weigh(excess)
            gradient = projector.adjoint(pull) + projector.regularisation * x
            cost = np.vdot(excess, pull).real + projector.regularisation * squared_norm(x)
            return float(cost), (2 * units * gradient).view(float)

        noise_of_ten_rows = min(10 / projector.shape[0], 1e-2)
        step = self._noted(
            "the refinement",
            descend(cost_and_gradient, 2 * len(start), noise_of_ten_rows, window=20),
        )
        x = start + units * step.view(complex)
        return unit_magnitude(self._pull(projector.forward(x)))

    def _without_turns(self, group_phases: Complex, values: Complex) -> Complex:
        if len(self.groups) == 1:
            return values
        slopes = self.slopes(group_phases, self.projector.noise.weigh(values))
        return values - self.turned(group_phases, slopes)

    def _weigh(self, group_phases: Complex, values: Complex) -> Complex:
        return self.projector.noise.weigh(self._without_turns(group_phases, values))

    def respond(self, group_phases: Complex, errors: Complex) -> Response:
        x = self.projector.normal_solve(errors, partial(self._weigh, group_phases))
        readings = self.projector.forward(x)
        return Response(x, readings, self._without_turns(group_phases, errors - readings))

    def steps(self, group_phases: Complex, slopes: Real) -> Real:
        projector, gauge = self.projector, self.groups.norms / np.linalg.norm(self.groups.norms)
        pull = projector.noise.weigh(self.turned(group_phases, slopes))
        readings = projector.forward(projector.yield_to(pull, partial(self._weigh, group_phases)))
        steps = slopes + self.slopes(group_phases, projector.noise.weigh(readings))
        return steps - np.outer(gauge, gauge @ steps)

    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        """Maximise ‖BᴴWA·x‖²/(xᴴAᴴWA·x + λ·‖x‖²), which is one minus G's eigenvalue."""
        groups, projector, weigh = self.groups, self.projector, self.projector.noise.weigh
        xs = projector.solve(groups.basis @ (near.vectors if near else self.random_vectors(2)))
        models, history = projector.forward(xs), []
        with stage("Searching the null space") as advance:
            for _ in range(_MOST_ITERATIONS):
                shares, mixture = self._best_two(xs, models)
                x, model = xs @ mixture, models @ mixture
                history.append(1 - shares[0])
                if len(history) > 20 and history[-21] - history[-1] < 0.03 * np.ptp(shares):
                    break
                pull = weigh(groups.basis @ self._pull(model) - model * shares)
                ascent = projector.adjoint(pull) - projector.regularisation * x * shares
                ascent = by_row(1 / projector.stiffness, ascent)
                xs = np.hstack([x, ascent, xs[:, 2:] @ mixture[2:]])
                models = np.hstack([model, projector.forward(ascent), models[:, 2:] @ mixture[2:]])
                advance()
        return NullSpace(1 - shares, self._pull(model) / np.sqrt(shares))

    def _best_two(self, xs: Complex, models: Complex) -> tuple[Real, Complex]:
        """The Rayleigh-Ritz step on the span of the columns."""
        metric = models.conj().T @ self.projector.noise.weigh(models)
        metric += self.projector.regularisation * xs.conj().T @ xs
        scales = 1 / np.sqrt(np.maximum(metric.diagonal().real, 1e-300))
        sizes, axes = linalg.eigh(metric * scales * scales[:, None])
        basis = scales[:, None] * axes[:, sizes > 1e-10] / np.sqrt(sizes[sizes > 1e-10])
        inside = self._pull(models @ basis)
        shares, mixture = linalg.eigh(inside.conj().T @ inside)
        return shares[:-3:-1], basis @ mixture[:, :-3:-1]
