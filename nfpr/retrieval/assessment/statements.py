"""Findings in words that hold for any operator. What to do about them is the caller's to say."""

from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.limits import RELIABLE_DB, UNRELIABLE_DB
from nfpr.retrieval.phases.problem import CLEAR_GAP_DB, FLAT_RIPPLE_DB
from nfpr.terms.base import Size
from nfpr.terms.catalogue import kind_of

_STATEMENTS = {
    Topic.CONJUGATED: (
        "The readings fit much better with their phases negated, so they seem to use the other "
        "time convention."
    ),
    Topic.UNDETERMINED: (
        "The data cannot determine the answer: {rows} readings are too few to find {rank} "
        "unknowns of the antenna and {phases} unknown phases, and to check them."
    ),
    Topic.UNTIED: (
        "The scan falls into parts, and the data do not determine the phase between them."
    ),
    Topic.OPEN_CHANNELS: (
        "The data cannot determine the gains and phases of the probe's channels well enough."
    ),
    Topic.CALIBRATED: "Self-calibration corrected {sizes}.",
    Topic.CORRECTED: "Corrected: {sizes}. The estimated error includes what may remain of that.",
    Topic.RIVAL_ERROR: (
        "The readings could be explained about as well by {names} as by what was corrected. The "
        "estimated error allows for both."
    ),
    Topic.SUSPECTED: "The scan shows signs of {names}, which the estimated error includes.",
    Topic.SUSPECTED_PROBE: "The probe seems to differ from its description in {names}.",
    Topic.MAGNITUDES_ONLY: (
        "The data hold magnitudes only, so a false solution cannot be ruled out."
    ),
    Topic.ABOVE_THE_NOISE: (
        "The fitted magnitudes differ from the measured ones by more than noise, so a false "
        "solution cannot be ruled out. The closest result from another initial guess differs from "
        "this one by {distance_db:.0f} dB."
    ),
    Topic.NOT_CONVERGED: "The iteration for {task} ended before it had converged.",
    Topic.RIVAL: (
        "Another solution fits the readings about as well, and differs from this one by "
        "{distance_db:.0f} dB."
    ),
    Topic.OTHER_METHOD: (
        "The default method gives another answer, and the estimated error includes the difference."
    ),
    Topic.WEAK_PHASES: (
        "Most of the error comes from the retrieved phases, which this scan determines poorly."
    ),
    Topic.UNEVEN_NOISE: (
        "The errors of the readings are not white noise: their size varies over the scan."
    ),
    Topic.UNEXPLAINED: (
        "The fitted field differs from the readings by {residual_db:.0f} dB, relative to their RMS "
        "level."
    ),
}
_NEEDED = f"a reliable result needs {RELIABLE_DB:.0f} dB or less"
_BY_ERROR = {
    Verdict.RELIABLE: f", within the {RELIABLE_DB:.0f} dB that a reliable result needs.",
    Verdict.MARGINAL: f"; {_NEEDED}.",
    Verdict.UNRELIABLE: f"; {_NEEDED}, and a marginal one {UNRELIABLE_DB:.0f} dB or less.",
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
    """The paper's tests of uniqueness in words: sampling bound, singular gap and constant |ψ|."""
    if (null_space := estimate.null_space) is None:
        return ()
    groups, gap_db = estimate.problem.groups, null_space.gap_db
    differences, ripple_db = (
        len(groups.observations) - len(groups),
        null_space.ripple_db(groups.norms),
    )
    return (
        f"The scan measures {differences} phase differences. A unique linear solution for the "
        f"antenna's {rank} unknowns needs at least {rank - 1} (the sampling bound).",
        f"The next best set of phases leaves a residual {gap_db:.0f} dB above that of the best, "
        f"and {CLEAR_GAP_DB:.0f} dB or more marks the best as unique. The linear solution has a "
        f"relative amplitude error of {ripple_db:.0f} dB, where a sound one has "
        f"{FLAT_RIPPLE_DB:.0f} dB or less.",
    )
