"""When a step in level or phase set in: the change point of the greatest likelihood.

Page's cumulative sum of the residual proposes a time for free, but it leans towards strong rows.
Only a fit tells what a step at that time explains. So times are proposed by orthogonal matching
pursuit, each in what the earlier ones leave, and the one that explains most alone is taken.
"""

from collections.abc import Callable

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.vectors import squared_norm
from nfpr.terms.base import ErrorTerm

_MOST_PROPOSALS = 6  # The limit matters only where the residual holds no step.
# A step must explain a tenth of the residual to be taken. A time near it explains a part.
_TELLING_SHARE = 0.02


def locate_change_point(
    term: ErrorTerm,
    value: float,
    left: Complex,
    scores: Callable[[Complex], Complex],
    response: Callable[[ErrorTerm], Complex],
) -> tuple[ErrorTerm, Complex]:
    """The step at its likeliest time, and the residual that it would leave there.

    Args:
        value: How much of the step has been taken out of ``left``, at its present time.
        scores: Gives what ``at_likeliest_time`` needs to know of a residual.
        response: Gives what a step of one leaves in the residual.
    """
    tried = {term: response(term)} if value else {}
    rest, whole = left, (left + value * tried[term] if value else left)
    for _ in range(_MOST_PROPOSALS):
        proposal, before = term.at_likeliest_time(scores(rest)), squared_norm(rest)
        if proposal in tried:
            break
        tried[proposal] = response(proposal)
        rest = _without(whole, *tried.values())
        if squared_norm(rest) > (1 - _TELLING_SHARE) * before:
            break
    rests = {step: _without(whole, own) for step, own in tried.items()}
    best = min(rests, key=lambda step: squared_norm(rests[step]))
    return best, rests[best]


def _without(residual: Complex, *responses: Complex) -> Complex:
    """What no real multiples of some responses explain."""
    lines = np.array(responses)
    shares = np.linalg.lstsq((lines.conj() @ lines.T).real, (lines.conj() @ residual).real)[0]
    return residual - shares @ lines
