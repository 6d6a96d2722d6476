"""A solution's findings in words."""

from typing import TypeVar

from nfpr.measurement.scan import Scan
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.transformation.reconstruction import Reconstruction

R = TypeVar("R", bound=Reconstruction)
_MOST_NAMED = 5


def with_reasons(solution: R, scan: Scan) -> R:
    """The solution with the places of what was left out of a scan, at its frequency."""
    if not solution.rejected:
        return solution
    scan = scan.at(solution.frequency_hz)
    worst = sorted(solution.rejected, key=lambda rejection: -rejection.error_db)
    named = "; ".join(f"{scan.place(r.rows[0])} ({r.cause})" for r in worst[:_MOST_NAMED])
    more = f"; and {len(worst) - _MOST_NAMED} more" * (len(worst) > _MOST_NAMED)
    count = f"{len(worst)} acquisitions" if worst[1:] else "one acquisition"
    text = (
        f"The fit leaves out {count} at odds with the rest: {named}{more}. "
        "Measure again the stops in remeasure.csv, or give --keep-all to use every row."
    )
    return solution.remarked(text, first=solution.verdict != Verdict.UNRELIABLE)
