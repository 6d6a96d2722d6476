"""What the report tells a customer of a result's worth, in plain words."""

from functools import reduce

from nfpr.retrieval.assessment.findings import Topic, Verdict
from nfpr.transformation.judging.intervals import pattern_verdict
from nfpr.transformation.judging.margins import has_both_polarisations, has_open_polarisation
from nfpr.transformation.reconstruction import case_name, case_of
from nfpr.transformation.result import Result
from nfpr.transformation.wording.reasons import reason

_MEANINGS = {
    "reliable": "The pattern can be used in the directions that the scan covers.",
    "marginal": "The main beam is probably right. Do not rely on side lobes or nulls.",
    "unreliable": "Do not use this pattern.",
}
_FOR_THE_CUSTOMER = {
    Topic.SINGLE_CUT: "One cut was measured, so there is no directivity and no efficiency.",
    Topic.LEVELS_HOLD: "The pattern's levels are better known than its phases.",
    Topic.IMPOSSIBLE_LEVEL: "The efficiency exceeds 100 %. Do not use the gain or the power.",
    Topic.NEGATIVE_LOSS: "A cable's loss is stated as negative. Do not use the gain or the power.",
    Topic.DOUBTFUL_REFERENCE: "The scan of the reference antenna is not fully reliable.",
    Topic.NO_STANDARD: "The standard does not cover every frequency. The others have no gain.",
}
_MOST_NAMED = 8


def meaning_of(result: Result) -> str:
    """What the worst verdict means for the pattern itself."""
    verdicts = [
        *map(pattern_verdict, result.solutions),
        *[Verdict.UNRELIABLE] * len(result.failures),
    ]
    return _MEANINGS[reduce(Verdict.or_worse, verdicts)]


def plain_statements(result: Result) -> list[str]:
    """Which parts can be used, how accurate they are, and what they leave out."""
    solutions, statements = result.solutions, []
    for lead, names in {
        "There is no result at": [case_name(*case_of(key)) for key in result.failures],
        "Do not use the pattern at": [
            s.name for s in solutions if pattern_verdict(s) == "unreliable"
        ],
        "Rely only on the main beam at": [
            s.name for s in solutions if pattern_verdict(s) == "marginal"
        ],
    }.items():
        if len(names) == len(solutions) + len(result.failures) > _MOST_NAMED:
            statements.append(f"{lead} any frequency.")
        elif names and not result.is_single:
            more = f"; and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            statements.append(f"{lead} {'; '.join(names[:_MOST_NAMED])}{more}.")
    usable = [solution for solution in solutions if pattern_verdict(solution) != "unreliable"]
    if levels_db := [s.error_level_db for s in usable if s.error_level_db is not None]:
        statements.append(
            f"The pattern's error lies about {-max(levels_db):.0f} dB below its peak"
            f"{', or lower' * (len(levels_db) > 1)}. Nothing weaker than that is resolved."
        )
    topics = {finding.topic: finding for solution in solutions for finding in solution.findings}
    share = min((s.pattern.valid_region.fraction for s in usable), default=1)
    if share < 1 and Topic.SINGLE_CUT not in topics:
        statements.append(
            f"The scan covers {100 * share:.3g} % of all directions: the valid region. The rest is "
            "grey or pale in the plots. The directivity includes an estimate of the power there."
        )
    if not all(map(has_both_polarisations, usable)):
        statements.append(
            "One polarisation was measured, so there is no cross-polar level and no axial ratio."
        )
    if any(map(has_open_polarisation, usable)):
        statements.append(
            "The phase between the two polarisations was not measured. The total field holds, and "
            "there is no cross-polar level and no axial ratio."
        )
    statements += [text for topic, text in _FOR_THE_CUSTOMER.items() if topic in topics]
    statements += [reason(topics[Topic.MOUNTED])] if Topic.MOUNTED in topics else []
    if any(solution.rejected for solution in usable):
        statements.append("Some readings contradicted the rest, and were left out.")
    if any(solution.channel_factors or solution.corrections for solution in usable):
        statements.append("Errors of the probe or the range were found in the scan and corrected.")
    return statements
