"""Whether to trust a result, why, and what to change."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from nfpr.retrieval.assessment.causes import Causes
from nfpr.retrieval.assessment.uncertainty import Uncertainty
from nfpr.retrieval.calibration import Calibration
from nfpr.retrieval.phases.problem import CLEAR_GAP_DB, FLAT_RIPPLE_DB
from nfpr.retrieval.phases.search import Estimate
from nfpr.retrieval.projectors.contract import squared_norm
from nfpr.units import decibels

RELIABLE_DB = -30.0
UNRELIABLE_DB = -15.0
# Part of a residual may be field that the model lacks, which is an error in full.
_UNMODELLED_SHARE = 0.25
# A model that needs a very strong x is absorbing errors, which its residual then understates.
_STRAINED = 3.0
_MOST_INFLATION = 3.0
# Errors that are not white have few independent parts. This share of their power is taken to
# fall on the phases that R constrains least, where white noise would put one part in the rows.
_WEAKEST_SHARE = 0.01
_LEAST_REDUNDANCY = 0.5
_SCANT_REDUNDANT_SHARE = 0.02
_UNCERTAIN_CHANNEL = 0.03


class Verdict(StrEnum):
    """From best to worst. Each member equals its text."""

    RELIABLE = "reliable"
    MARGINAL = "marginal"
    UNRELIABLE = "unreliable"

    def or_worse(self, other: "Verdict") -> "Verdict":
        """The worse of two verdicts."""
        return max(self, other, key=list(Verdict).index)


@dataclass(frozen=True, kw_only=True, eq=False)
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
        certified: Whether the refined phases are proved the global optimum. False proves
            nothing, and None means that the test did not apply.
    """

    verdict: Verdict
    reasons: tuple[str, ...]
    estimated_error_db: float
    residual_db: float
    rank: int
    null_space_gap_db: float | None
    ripple_db: float | None
    certified: bool | None


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What is known of the result that is handed out, beyond the best estimate.

    Attributes:
        residual: Against the observations.
        known_error: Its RD from the best estimate, as far as that counts as error.
    """

    rank: int
    residual: float
    known_error: float
    uneven_noise: bool
    certified: bool | None
    causes: Causes
    calibration: Calibration | None


def assess(estimate: Estimate, uncertainty: Uncertainty, evidence: Evidence) -> Assessment:
    """Judge a result. The findings that decide the verdict come first among the reasons."""
    groups, null_space = estimate.problem.groups, estimate.null_space
    error_db = float(decibels(_estimated_error(estimate, uncertainty, evidence)))
    findings = [*_objections(estimate, uncertainty, evidence), _by_error(error_db)]
    findings.sort(key=lambda finding: -list(Verdict).index(finding[0]))
    verdict = findings[0][0]
    remarks = [*_advice(estimate, evidence, verdict), *_on_linear_solution(estimate, evidence)]
    return Assessment(
        verdict=verdict,
        reasons=(*(reason for _, reason in findings), *remarks),
        estimated_error_db=error_db,
        residual_db=float(decibels(evidence.residual)),
        rank=evidence.rank,
        null_space_gap_db=null_space.gap_db if null_space else None,
        ripple_db=null_space.ripple_db(groups.norms) if null_space else None,
        certified=evidence.certified,
    )


def _estimated_error(estimate: Estimate, uncertainty: Uncertainty, evidence: Evidence) -> float:
    inflation = np.sqrt(np.clip(_strain(estimate) / _STRAINED, 1, _MOST_INFLATION))
    parts = [
        inflation * uncertainty.relative_error,
        np.sqrt(_UNMODELLED_SHARE) * evidence.residual,
        estimate.ambiguity,
        evidence.known_error,
        evidence.causes.channel_error,
        evidence.calibration.relative_error if evidence.calibration else 0.0,
    ]
    if _is_undetermined(estimate, uncertainty):
        parts.append(10 ** (UNRELIABLE_DB / 20))
    if evidence.uneven_noise and estimate.null_space is not None:
        parts.append(np.sqrt(_WEAKEST_SHARE) * 10 ** (-estimate.null_space.gap_db / 20))
    # Far from the truth, the fitted x says nothing of the true one, so it earns no discount.
    if decibels(np.linalg.norm(parts)) <= UNRELIABLE_DB:
        parts[0] *= uncertainty.discount
    return min(float(np.linalg.norm(parts)), np.sqrt(2))


def _is_undetermined(estimate: Estimate, uncertainty: Uncertainty) -> bool:
    """Whether any data would have fitted. A strained model needs more to vouch for it."""
    scant = uncertainty.redundancy < _SCANT_REDUNDANT_SHARE * len(estimate.fit.pull)
    return uncertainty.redundancy < _LEAST_REDUNDANCY or (scant and _strain(estimate) > _STRAINED)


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


def _objections(
    estimate: Estimate, uncertainty: Uncertainty, evidence: Evidence
) -> Iterator[tuple[Verdict, str]]:
    """Findings that limit the verdict, whatever the estimated error."""
    groups = estimate.problem.groups
    rows = len(groups.observations)
    if evidence.causes.conjugated:
        yield (
            Verdict.UNRELIABLE,
            (
                "The readings fit much better with their phases negated. Switch the time "
                "convention (--time-convention), or check the sign of the phase differences."
            ),
        )
    if _is_undetermined(estimate, uncertainty):
        yield (
            Verdict.UNRELIABLE,
            (
                f"The data cannot determine the answer: {rows} readings leave nothing over "
                f"after {evidence.rank} degrees of freedom and {len(groups) - 1} unknown phases. "
                "Take more samples, or use a smaller source surface."
            ),
        )
    if evidence.calibration and evidence.calibration.uncertainty > _UNCERTAIN_CHANNEL:
        yield (
            Verdict.UNRELIABLE,
            (
                "The data cannot determine the channel offsets: they stay uncertain by "
                f"{min(np.degrees(evidence.calibration.uncertainty), 180):.0f}°. Calibrate the "
                "channels directly, or repeat the scan with the probe rolled by 180°."
            ),
        )
    if groups.are_single:
        yield (
            Verdict.MARGINAL,
            "The data hold magnitudes only, so a false solution cannot be ruled out.",
        )


def _advice(estimate: Estimate, evidence: Evidence, verdict: Verdict) -> Iterator[str]:
    if evidence.causes.channel_error > evidence.residual / 2:
        yield (
            "The channels seem unequal in gain or phase. Give their calibration in the probe "
            "file, or use --self-calibrate."
        )
    if decibels(estimate.ambiguity) > RELIABLE_DB:
        yield (
            f"Another solution, {decibels(estimate.ambiguity):.0f} dB away, fits about as well. "
            "More samples, or groups that reach in a second direction, would tell them apart."
        )
    if decibels(evidence.known_error) > RELIABLE_DB:
        yield "Other ways of weighing the data give another answer, which the estimate includes."
    if evidence.uneven_noise and verdict != Verdict.RELIABLE:
        yield (
            "The errors are not white noise, which points to drift, echoes or positioning. "
            "A smaller source surface or a wider probe spacing would lessen their effect."
        )
    if _strain(estimate) > _STRAINED**2 and decibels(evidence.residual) > -60:
        yield (
            "The sources must be unusually strong to fit. Part of the antenna or its mount may "
            "lie outside them: try a larger source surface, and check its centre."
        )
    elif verdict != Verdict.RELIABLE and decibels(evidence.residual) > RELIABLE_DB:
        yield (
            f"The model leaves {decibels(evidence.residual):.0f} dB of the readings unexplained. "
            "If that is more than the noise, try a larger source surface, and check the "
            "positions, the channel calibration and the time convention."
        )


def _on_linear_solution(estimate: Estimate, evidence: Evidence) -> list[str]:
    """What the sampling bound, the gap and the flatness of |ψ| say."""
    if (null_space := estimate.null_space) is None:
        return []
    groups, gap_db = estimate.problem.groups, null_space.gap_db
    differences, ripple_db = (
        len(groups.observations) - len(groups),
        null_space.ripple_db(groups.norms),
    )
    reasons = []
    if differences < evidence.rank - 1:
        reasons.append(
            f"Below the sampling bound: {differences} phase differences for {evidence.rank} "
            "degrees of freedom. More samples or a smaller source surface would be safer."
        )
    if gap_db < CLEAR_GAP_DB:
        reasons.append(
            f"The null space is not distinct (gap {gap_db:.1f} dB). More samples or a wider probe "
            "spacing would pin the phases down."
        )
    elif ripple_db > FLAT_RIPPLE_DB:
        reasons.append(
            f"|ψ| of the linear solution ripples by {ripple_db:.0f} dB, so the phases are weakly "
            "held. A wider probe spacing or a smaller source surface would help."
        )
    return reasons or [
        f"{differences} phase differences for {evidence.rank} degrees of freedom meet the sampling "
        f"bound, the null space is distinct (gap {gap_db:.0f} dB) and |ψ| is flat "
        f"({ripple_db:.0f} dB)."
    ]
