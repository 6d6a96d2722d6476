"""Which further groups would lower the error of the phases most: Bayesian A-optimal design."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.learning.bootstrap import bootstrap
from nfpr.retrieval.vectors import by_row, mean_powers, squared_norm

# Each eigenvector of the phases' covariance costs about two of the bootstrap's trials.
_TURNS_PER_TRIAL = 2


class WeakTurns(NamedTuple):
    """The first-order error of an estimate, for a noise variance of one.

    Attributes:
        turns: What the weakest turns of the phases do to the operator's unknowns, in columns. Their
            amplitudes are independent standard normal numbers.
        rests: Draws of all the other error of the unknowns.
        weights: The amplitudes' quadratic form that gives their share of the phases' error.
        noise: The variance of each row.
    """

    turns: Complex
    rests: Complex
    weights: Real
    noise: Real


def weak_turns(estimate: Estimate) -> WeakTurns:
    """Nyström's approximation of the phases' covariance, which is half the inverse Hessian."""
    problem, phases = estimate.problem, estimate.group_phases
    projector, gauge = problem.projector, problem.groups.norms[:, None]
    count = min(_TURNS_PER_TRIAL * projector.most_trials, len(phases) - 1)
    pushes = np.random.default_rng(0).normal(size=(len(phases), count))
    pushes = np.linalg.qr(np.hstack([gauge, problem.steps(phases, pushes)]))[0][:, 1:]
    moved = problem.steps(phases, pushes)
    values, axes = np.linalg.eigh((pushes.T @ moved + moved.T @ pushes) / 2)
    steps = moved @ axes[:, values > 0] / np.sqrt(2 * values[values > 0])
    turns = projector.solve(problem.turned(phases, steps))

    drawn = bootstrap(projector, problem, phases)
    observed = drawn.signal + drawn.noise
    amplitudes = 2 * steps.T @ problem.gradient(phases, projector.reject(observed))
    rests = drawn.response.x - drawn.sources + turns @ amplitudes
    other_turns = drawn.response.x - projector.solve(observed) + turns @ amplitudes
    changes = _off_the_phase(projector.forward(np.hstack([turns, other_turns])), estimate.fitted)
    weak, others = np.split(changes, [turns.shape[1]], axis=1)
    whole = squared_norm(weak) + squared_norm(others) / others.shape[1]
    return WeakTurns(
        by_row(projector.scales, turns),
        by_row(projector.scales, rests),
        (weak.conj().T @ weak).real / whole,
        mean_powers(drawn.noise),
    )


class Design:
    """Groups that could be measured, and the share of the phases' error that they would leave.

    The arrays have the shape (groups, rows of each, ...). They hold what the fitted unknowns, the
    ``turns`` and the ``rests`` would read, and the variance of the noise. The rests count as noise,
    and nothing is gained on them.
    """

    def __init__(
        self, weights: Real, fitted: Complex, turns: Complex, rests: Complex, noise: Real
    ) -> None:
        spreads = np.sqrt((noise + np.mean(np.abs(rests) ** 2, axis=2)) / 2)
        seen = _off_the_phase(turns / spreads[..., None], fitted / spreads)
        self._seen, self._weights = np.hstack([seen.real, seen.imag]), weights

    def left(self, chosen: Integer) -> Real:
        """The share of the error's power that is left after each of some groups in turn."""
        prior, seen = np.eye(len(self._weights)), self._seen[chosen]
        covariances = np.linalg.inv(prior + np.cumsum(seen.mT @ seen, axis=0))
        return 1 - np.sum(self._weights * (prior - covariances), axis=(1, 2))

    def best(self, count: int) -> Integer:
        """Greedy selection: each next group is the one that lowers the error most."""
        chosen, seen, precision = np.zeros(0, dtype=int), self._seen, np.eye(len(self._weights))
        for _ in range(count):
            shared = seen @ np.linalg.inv(precision)
            surprises = shared @ seen.mT + np.eye(seen.shape[1])
            gains = np.linalg.solve(surprises, shared @ self._weights @ shared.mT).trace(0, 1, 2)
            gains[chosen] = -np.inf
            chosen = np.append(chosen, gains.argmax())
            precision += seen[chosen[-1]].T @ seen[chosen[-1]]
        return chosen


def _off_the_phase(changes: Complex, readings: Complex) -> Complex:
    """Columns of changes, without the part that a common phase of the readings explains."""
    along = 1j * readings[..., None]
    powers = np.sum(np.abs(along) ** 2, axis=-2, keepdims=True)
    return changes - along * (along.conj().mT @ changes).real / np.maximum(powers, 1e-300)
