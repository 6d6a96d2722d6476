"""The one score by which models of a scan are compared, and the comparison.

The score is the negative log evidence, −log p(readings | model), so lower is better (MacKay,
"Bayesian interpolation", 1992). With m rows, M groups and n = m − (M − 1)/2, it is

    n·log(cost/n) + log det C + ½·log det H − log |det J| + penalty.

C is the readings' covariance for a noise variance of one, whose true level is fitted. H is the
Hessian of the phases, which are integrated out by Laplace's method. J is the Jacobian of the
corrections. The penalty holds the prior odds, and Occam's factor for further parameters.
"""

import math
from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.runtime.log import report

T = TypeVar("T")


class Candidate(NamedTuple, Generic[T]):
    """A model, with its name for the log and its score."""

    name: str
    model: T
    score: float


def cost_score(problem: PhaseProblem, cost: float) -> float:
    """The first term of the score. It alone tells apart fits under one prior."""
    freedoms = problem.projector.shape[0] - (len(problem.groups) - 1) / 2
    return freedoms * math.log(max(cost, 1e-300) / freedoms)


def choose(stage: str, candidates: Iterable[Candidate[T]]) -> T:
    """The model with the lowest score. The first one stands unless another beats it."""
    tried = list(candidates)
    best = min(tried, key=lambda candidate: candidate.score)
    entries = (f"{c.name}, score {c.score:.1f}{' (taken)' * (c is best)}" for c in tried)
    report(stage, "; ".join(entries))
    return best.model
