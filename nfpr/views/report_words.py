"""What the report tells a customer of a result's worth, in plain words."""

from nfpr.retrieval.assessment.findings import Topic
from nfpr.transformation.judging.margins import has_both_polarisations
from nfpr.transformation.reconstruction import case_name, case_of
from nfpr.transformation.result import Result

MEANINGS = {
    "reliable": "The pattern can be used in the directions that the scan covers.",
    "marginal": "The main beam is probably right. Do not rely on side lobes or nulls.",
    "unreliable": "Do not use this pattern.",
}
_MOST_NAMED = 8


def plain_statements(result: Result) -> list[str]:
    """Which parts can be used, how accurate they are, and what they leave out."""
    solutions, statements = result.solutions, []
    for lead, names in {
        "There is no result at": [case_name(*case_of(key)) for key in result.failures],
        "Do not use the pattern at": [s.name for s in solutions if s.verdict == "unreliable"],
        "Rely only on the main beam at": [s.name for s in solutions if s.verdict == "marginal"],
    }.items():
        if names and not result.is_single:
            more = f"; and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            statements.append(f"{lead} {'; '.join(names[:_MOST_NAMED])}{more}.")
    usable = [solution for solution in solutions if solution.verdict != "unreliable"]
    if levels_db := [s.error_level_db for s in usable if s.error_level_db is not None]:
        statements.append(
            f"The pattern's error lies about {-max(levels_db):.0f} dB below its peak"
            f"{', or lower' * (len(levels_db) > 1)}. Nothing weaker than that is resolved."
        )
    if (share := min((s.pattern.valid_region.fraction for s in usable), default=1)) < 1:
        statements.append(
            f"The scan covers {100 * share:.3g} % of all directions: the valid region. The rest is "
            "grey or pale in the plots. The directivity includes an estimate of the power there."
        )
    if not all(map(has_both_polarisations, usable)):
        statements.append(
            "One polarisation was measured, so there is no cross-polar level and no axial ratio."
        )
    if any(f.topic is Topic.LEVELS_HOLD for solution in solutions for f in solution.findings):
        statements.append("The pattern's levels are better known than its phases.")
    if any(solution.rejected for solution in usable):
        statements.append("Some readings contradicted the rest, and were left out.")
    if any(solution.channel_factors or solution.corrections for solution in usable):
        statements.append("Errors of the probe or the range were found in the scan and corrected.")
    return statements
