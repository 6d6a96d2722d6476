"""Findings in words that hold for any operator. What to do about them is the caller's to say."""

from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.limits import RELIABLE_DB, UNRELIABLE_DB
from nfpr.retrieval.phases.problem import CLEAR_GAP_DB, FLAT_RIPPLE_DB
from nfpr.terms.base import Size
from nfpr.terms.catalogue import kind_of

_STATEMENTS = {
    Topic.CONJUGATED: "The readings fit much better with their phases negated.",
    Topic.UNDETERMINED: (
        "The data cannot determine the answer: {rows} readings leave nothing over after {rank} "
        "degrees of freedom and {phases} unknown phases."
    ),
    Topic.UNTIED: "Nothing in the data ties the phase of one part of the readings to the rest.",
    Topic.OPEN_CHANNELS: "The data cannot determine the channel offsets well enough.",
    Topic.CALIBRATED: "Self-calibration corrected {sizes}.",
    Topic.CORRECTED: "Corrected: {sizes}. The error includes what remains.",
    Topic.RIVAL_ERROR: "The scan hardly tells that from {names}. The error includes the doubt.",
    Topic.SUSPECTED: "The scan shows signs of {names}, which the estimated error includes.",
    Topic.SUSPECTED_PROBE: "The probe seems to differ from its description in {names}.",
    Topic.MAGNITUDES_ONLY: (
        "The data hold magnitudes only, so a false solution cannot be ruled out."
    ),
    Topic.ABOVE_THE_NOISE: (
        "The fit of the magnitudes leaves more than noise, so a false solution cannot be ruled "
        "out. The nearest other start ended {distance_db:.0f} dB away."
    ),
    Topic.NOT_CONVERGED: "The iteration for {task} ended before it had converged.",
    Topic.RIVAL: "Another solution, {distance_db:.0f} dB away, fits about as well.",
    Topic.OTHER_METHOD: "The default method gives another answer, which the estimate includes.",
    Topic.WEAK_PHASES: "Most of the error comes from the phases, which the data hold weakly.",
    Topic.UNEVEN_NOISE: "The errors of the readings are not white noise.",
    Topic.UNEXPLAINED: "The model leaves {residual_db:.0f} dB of the readings unexplained.",
}
_BY_ERROR = {
    Verdict.RELIABLE: f", within the limit of {RELIABLE_DB:.0f} dB.",
    Verdict.MARGINAL: f"; a reliable result needs {RELIABLE_DB:.0f} dB.",
    Verdict.UNRELIABLE: f", above the limit of {UNRELIABLE_DB:.0f} dB.",
}


def statement(finding: Finding) -> str:
    """What was found, in one sentence."""
    if finding.topic is Topic.ERROR:
        opening = f"The estimated error is {finding.facts['error_db']:.1f} dB"
        return opening + _BY_ERROR[finding.at_best]
    sizes = [Size(*size) for size in finding.facts.get("sizes", ())]
    names = [kind_of(size.key).name.format(label=size.label) for size in sizes]
    phrases = [kind_of(size.key).phrase(size) for size in sizes]
    in_words = {"names": _listed([*dict.fromkeys(names)]), "sizes": _listed(phrases)}
    return _STATEMENTS[finding.topic].format(**finding.facts | in_words)


def _listed(parts: list[str]) -> str:
    if any("," in part for part in parts):
        return "; ".join(parts)
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def linear_theory(estimate: Estimate, rank: int) -> tuple[str, ...]:
    """What the sampling bound, the gap and the flatness of |ψ| say."""
    if (null_space := estimate.null_space) is None:
        return ()
    groups, gap_db = estimate.problem.groups, null_space.gap_db
    differences, ripple_db = (
        len(groups.observations) - len(groups),
        null_space.ripple_db(groups.norms),
    )
    return (
        f"{differences} phase differences for {rank} degrees of freedom "
        f"{'meet' if differences >= rank - 1 else 'are below'} the sampling bound.",
        f"The null space is {'not ' * (gap_db < CLEAR_GAP_DB)}distinct (gap {gap_db:.0f} dB), and "
        f"|ψ| of the linear solution {'ripples' if ripple_db > FLAT_RIPPLE_DB else 'is flat'} "
        f"({ripple_db:.0f} dB).",
    )
