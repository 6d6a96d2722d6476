"""Whether to trust a result, and why."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from nfpr.retrieval.problem import CLEAR_GAP_DB, FLAT_RIPPLE_DB
from nfpr.retrieval.projector import squared_norm
from nfpr.retrieval.rank import least_redundancy
from nfpr.retrieval.search import Estimate
from nfpr.retrieval.uncertainty import Uncertainty
from nfpr.units import decibels

RELIABLE_DB = -30.0
UNRELIABLE_DB = -15.0
# Part of a residual may be field that the model lacks, which is an error in full.
_UNMODELLED_SHARE = 0.25
# A model that needs a very strong x is absorbing errors, which its residual then understates.
_STRAINED = 3.0
_MOST_INFLATION = 3.0


class Verdict(StrEnum):
    """From best to worst. Each member equals its text."""

    RELIABLE = "reliable"
    MARGINAL = "marginal"
    UNRELIABLE = "unreliable"

    def or_worse(self, other: "Verdict") -> "Verdict":
        """The worse of two verdicts."""
        return max(self, other, key=list(Verdict).index)


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """A verdict and what it rests on.

    Attributes:
        verdict: ``reliable`` at an estimated error of −30 dB or less; ``unreliable`` above
            −15 dB, or where the data cannot determine the answer; otherwise ``marginal``.
        reasons: The grounds of the verdict, in sentences.
        estimated_error_db: The estimated RD of the model's readings.
        residual_db: What the model leaves unexplained, against the observations.
        rank: The degrees of freedom that the model uses.
        null_space_gap_db: The second smallest singular value of R over the smallest.
        ripple_db: How far |ψ| of the linear solution is from constant.
    """

    verdict: Verdict
    reasons: tuple[str, ...]
    estimated_error_db: float
    residual_db: float
    rank: int
    null_space_gap_db: float | None
    ripple_db: float | None


def assess(
    estimate: Estimate, uncertainty: Uncertainty, *, rank: int, residual: float, known_error: float
) -> Assessment:
    """Judge a result that has this ``rank`` and relative ``residual``.

    ``known_error`` is the RD between its phases and those of the ``estimate``.
    """
    groups = estimate.problem.groups
    rows = len(groups.observations)
    unmodelled = np.sqrt(_UNMODELLED_SHARE) * residual
    strain = _strain(estimate)
    inflation = np.sqrt(np.clip(strain / _STRAINED, 1, _MOST_INFLATION))
    parts = [inflation * uncertainty.relative_error, unmodelled, estimate.ambiguity, known_error]
    error_db = float(decibels(min(np.linalg.norm(parts), np.sqrt(2))))
    residual_db = float(decibels(residual))

    verdict, reason = _by_error(error_db)
    reasons = [reason]
    if uncertainty.redundancy < least_redundancy(rows):
        verdict = Verdict.UNRELIABLE
        reasons = [
            f"The data cannot determine the answer: {rows} readings leave nothing over after "
            f"{rank} degrees of freedom and {len(groups) - 1} unknown phases. Take more samples."
        ]
    elif residual_db > RELIABLE_DB:
        reasons.append(
            f"The model leaves {residual_db:.0f} dB of the readings unexplained: they are noisy, "
            "or the model does not fit them."
        )
    if decibels(estimate.ambiguity) > RELIABLE_DB:
        reasons.append(
            f"Another solution, {decibels(estimate.ambiguity):.0f} dB away, fits about as well."
        )
    if groups.are_single:
        verdict = verdict.or_worse(Verdict.MARGINAL)
        reasons.append("The data hold magnitudes only, so a false solution cannot be ruled out.")

    gap_db = ripple_db = None
    if estimate.null_space is not None:
        gap_db, ripple_db = estimate.null_space.gap_db, estimate.null_space.ripple_db(groups.norms)
        reasons += _linear_reasons(rows - len(groups), rank, gap_db, ripple_db)
    return Assessment(
        verdict=verdict,
        reasons=tuple(reasons),
        estimated_error_db=error_db,
        residual_db=residual_db,
        rank=rank,
        null_space_gap_db=gap_db,
        ripple_db=ripple_db,
    )


def _strain(estimate: Estimate) -> float:
    """How much stronger x is than a random x that gives readings of the same power."""
    projector, groups = estimate.problem.projector, estimate.problem.groups
    variance = squared_norm(estimate.fit.x) / max(projector.rank, 1e-9)
    return variance * projector.power / squared_norm(groups.observations)


def _by_error(error_db: float) -> tuple[Verdict, str]:
    opening = f"The estimated error is {error_db:.1f} dB"
    if error_db <= RELIABLE_DB:
        return Verdict.RELIABLE, f"{opening}, within the limit of {RELIABLE_DB:.0f} dB."
    if error_db <= UNRELIABLE_DB:
        return Verdict.MARGINAL, f"{opening}; a reliable result needs {RELIABLE_DB:.0f} dB."
    return Verdict.UNRELIABLE, f"{opening}, above the limit of {UNRELIABLE_DB:.0f} dB."


def _linear_reasons(differences: int, rank: int, gap_db: float, ripple_db: float) -> list[str]:
    """What the sampling bound, the gap and the flatness of |ψ| say of the linear solution."""
    reasons = []
    if differences < rank - 1:
        reasons.append(
            f"Below the sampling bound: {differences} phase differences for {rank} degrees of "
            "freedom. The result rests on the refinement; more samples would make it safer."
        )
    if gap_db < CLEAR_GAP_DB:
        reasons.append(
            f"The null space is not distinct (gap {gap_db:.1f} dB): other phases fit nearly as "
            "well. More samples or a wider probe spacing would separate them."
        )
    if ripple_db > FLAT_RIPPLE_DB:
        reasons.append(
            f"The linear solution's phase factors vary in magnitude by {ripple_db:.0f} dB, "
            "where they should be constant."
        )
    return reasons or [
        f"{differences} phase differences for {rank} degrees of freedom meet the sampling bound, "
        f"the null space is distinct (gap {gap_db:.0f} dB) and |ψ| is flat ({ripple_db:.0f} dB)."
    ]
