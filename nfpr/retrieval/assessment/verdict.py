"""Whether to trust a result, and on what grounds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from nfpr.retrieval import limits
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.assessment.uncertainty import Uncertainty
from nfpr.retrieval.errors.diagnosis import Diagnosis
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.iteration.outcome import Stop
from nfpr.retrieval.unexplained import Found
from nfpr.units import decibels


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    """A verdict and what it rests on.

    Attributes:
        verdict: ``reliable`` at an estimated error of −30 dB or less; ``unreliable`` above −15 dB,
            or where the data cannot determine the answer; otherwise ``marginal``.
        reasons: The grounds of the verdict, in sentences. The first is the one that decided.
        details: What the linear theory says of the problem, in sentences for specialists.
        estimated_error_db: The estimated relative deviation (RD) of the fitted readings from the
            true ones.
        budget: The RD in dB that each cause adds: ``noise``, ``phases``, ``probe`` and ``range``.
            Causes that add nothing are left out. A pattern also has ``truncation``, the share of
            its power outside the valid region, which is no part of the error.
        residual_db: The difference between the fitted and the measured readings, relative to the
            measured ones.
        rank: The degrees of freedom that the model uses.
        null_space_gap_db: The second smallest singular value of R over the smallest.
        ripple_db: How far ``|ψ|`` of the linear solution is from constant.
        certified: Whether the refined phases are proved the global optimum. False proves nothing,
            and None means that the test did not apply.
    """

    verdict: Verdict
    reasons: tuple[str, ...]
    details: tuple[str, ...] = ()
    estimated_error_db: float
    budget: dict[str, float] = field(default_factory=dict)
    residual_db: float
    rank: int
    null_space_gap_db: float | None
    ripple_db: float | None
    certified: bool | None


@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """What is known of the result that is handed out, beyond the best estimate.

    Attributes:
        residual: Against the observations.
        weights_move: The RD by which weighting by the noise moved the phases.
        method_error: The RD from the best estimate, if another method was asked for.
        stray: The RD of what the model holds, and the caller takes to be no part of the signal.
        stop: Why the last fit ended.
        processes: The random errors that the residual shows.
    """

    rank: int
    residual: float
    weights_move: float
    method_error: float
    stray: float
    stop: Stop
    diagnosis: Diagnosis | None
    processes: list[Found]


def error_budget(
    estimate: Estimate, uncertainty: Uncertainty, evidence: FitSummary
) -> dict[str, float]:
    """The RD that each cause adds. They add in power."""
    pull = limits.AGREEING_PULL * uncertainty.weakest.pull if uncertainty.weakest else 0.0
    probe, of_the_range = evidence.diagnosis.left_errors if evidence.diagnosis else (0.0, 0.0)
    of_the_range = math.hypot(of_the_range, *(found.error for found in evidence.processes))
    # What is left of the range's errors also shows in the levels, and must count only once.
    elsewhere = of_the_range**2
    if not estimate.model.noise.is_white:  # The test by levels applies to the unweighted phases.
        elsewhere += (1 - limits.DOUBT_OF_WEIGHTS) * evidence.weights_move**2
    by_levels = np.sqrt(max(uncertainty.by_levels**2 - elsewhere, 0))
    by_model = np.sqrt(max(uncertainty.by_model**2 - uncertainty.with_known_phases**2, 0))
    phases = [
        # Each of these is a measure of one and the same error.
        max(
            by_model * np.sqrt(1 + uncertainty.adapted),
            np.hypot(by_levels, uncertainty.by_prior),
            limits.DOUBT_OF_WEIGHTS * evidence.weights_move,
            _ambiguity(estimate, uncertainty),
            estimate.runner_up if estimate.runner_up and estimate.leaves_a_pattern else 0.0,
            pull,
            uncertainty.weakest.untied_error if uncertainty.weakest else 0.0,
        ),
        evidence.method_error,
        uncertainty.unfinished,
        10 ** (limits.UNRELIABLE_DB / 20) * _is_undetermined(uncertainty),
    ]
    parts = {
        "noise": [uncertainty.with_known_phases],
        "phases": phases,
        "probe": [probe],
        "range": [evidence.stray, of_the_range],
    }
    return {name: float(np.linalg.norm(part)) for name, part in parts.items() if any(part)}


def total_db(budget: dict[str, float]) -> float:
    """The estimated RD. Two unrelated fields of equal power are 3 dB apart, and no further."""
    return float(decibels(min(float(np.linalg.norm([*budget.values()])), np.sqrt(2))))


def judge(
    estimate: Estimate, uncertainty: Uncertainty, evidence: FitSummary, budget: dict[str, float]
) -> Iterator[Finding]:
    """The findings, in any order."""
    by_error = Verdict.for_error(error_db := total_db(budget))
    yield Finding(Topic.ERROR, by_error, {"error_db": error_db})
    yield from _objections(estimate, uncertainty, evidence)
    if evidence.diagnosis:
        yield from _of_the_terms(evidence.diagnosis)
    yield from _of_the_processes(evidence.processes)
    if by_error != Verdict.RELIABLE:
        yield from _explanations(estimate, uncertainty, evidence, budget)


def _of_the_terms(diagnosis: Diagnosis) -> Iterator[Finding]:
    """An error term limits the verdict by the size of its uncorrected part."""
    probe, of_the_range = (Verdict.for_error(decibels(error)) for error in diagnosis.left_errors)
    topics = {
        (True, True): (Topic.CALIBRATED, Verdict.RELIABLE),
        (True, False): (Topic.CORRECTED, of_the_range),
        (False, True): (Topic.SUSPECTED_PROBE, probe),
        (False, False): (Topic.SUSPECTED, of_the_range),
    }
    for (corrected, of_the_probe), (topic, at_best) in topics.items():
        sizes = diagnosis.sizes(corrected).items()
        if own := tuple(tuple(size) for term, size in sizes if term.of_the_probe == of_the_probe):
            yield Finding(topic, at_best, {"sizes": own})
    if diagnosis.sizes(corrected=True) and (rivals := diagnosis.rivals):
        unsized = tuple((term.key, 0.0, 0.0, term.label) for term in rivals)
        yield Finding(Topic.RIVAL_ERROR, facts={"sizes": unsized})
    is_calibrated = any(term.of_the_probe for term, _ in diagnosis.errors.applied)
    if is_calibrated and probe != Verdict.RELIABLE:
        yield Finding(Topic.OPEN_CHANNELS, probe)


def _of_the_processes(processes: list[Found]) -> Iterator[Finding]:
    """A finding for the random errors that matter, which limits the verdict by their RD."""
    error_db = float(decibels(math.hypot(*(found.error for found in processes))))
    if error_db > limits.MATTERS_DB:
        named = [found for found in processes if found.error > processes[0].error / 2]
        sizes = tuple(tuple(found.process) for found in named)
        facts = {"processes": sizes, "error_db": error_db}
        yield Finding(Topic.RANDOM_ERRORS, Verdict.for_error(error_db), facts)


def _is_undetermined(uncertainty: Uncertainty) -> bool:
    return uncertainty.redundancy < limits.LEAST_REDUNDANCY


def _ambiguity(estimate: Estimate, uncertainty: Uncertainty) -> float:
    return estimate.ambiguity if uncertainty.apart is None else estimate.ambiguity_apart


def _objections(
    estimate: Estimate, uncertainty: Uncertainty, evidence: FitSummary
) -> Iterator[Finding]:
    """Findings that limit the verdict, whatever the estimated error."""
    groups = estimate.problem.groups
    if _is_undetermined(uncertainty):
        counts = {
            "rows": len(groups.observations),
            "rank": evidence.rank,
            "phases": len(groups) - 1,
        }
        yield Finding(Topic.UNDETERMINED, Verdict.UNRELIABLE, counts)
    elif uncertainty.weakest and (error := uncertainty.weakest.untied_error):
        at_best = Verdict.for_error(decibels(error))
        yield Finding(Topic.UNTIED, at_best)
    if estimate.runner_up is not None and estimate.leaves_a_pattern:
        distance = {"distance_db": float(decibels(estimate.runner_up))}
        yield Finding(Topic.ABOVE_THE_NOISE, Verdict.MARGINAL, distance)
    elif estimate.runner_up is None and groups.are_single:
        yield Finding(Topic.MAGNITUDES_ONLY, Verdict.MARGINAL)
    if Stop.AT_LIMIT in (evidence.stop, estimate.fit.stop):
        yield Finding(Topic.NOT_CONVERGED, Verdict.MARGINAL, {"task": "the last fit"})
    by_what_is_left = Verdict.for_error(decibels(uncertainty.unfinished))
    if by_what_is_left != Verdict.RELIABLE:
        yield Finding(Topic.NOT_CONVERGED, by_what_is_left, {"task": "the phases"})


def _explanations(
    estimate: Estimate, uncertainty: Uncertainty, evidence: FitSummary, budget: dict[str, float]
) -> Iterator[Finding]:
    """What makes the estimated error as large as it is."""
    kind = {"are_single": estimate.groups.are_single}
    if (rival_db := decibels(_ambiguity(estimate, uncertainty))) > limits.RELIABLE_DB:
        yield Finding(Topic.RIVAL, facts={"distance_db": rival_db} | kind)
    elif decibels(evidence.method_error) > limits.RELIABLE_DB:
        yield Finding(Topic.OTHER_METHOD)
    elif max(budget, key=budget.__getitem__) == "phases":
        yield Finding(Topic.WEAK_PHASES, facts=kind)
    if (residual_db := decibels(evidence.residual)) > limits.RELIABLE_DB:
        yield Finding(Topic.UNEXPLAINED, facts={"residual_db": residual_db})
    if not estimate.model.noise.is_white and not evidence.processes:
        yield Finding(Topic.UNEVEN_NOISE)
