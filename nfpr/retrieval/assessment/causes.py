"""Likely causes of a poor fit, each tested on the data."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Integer
from nfpr.retrieval.calibration import linearise
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.direct import DirectProblem
from nfpr.retrieval.phases.rank import is_amply_sampled
from nfpr.retrieval.phases.search import Estimate
from nfpr.retrieval.projectors.contract import squared_norm
from nfpr.retrieval.projectors.matrix_free import JointProblem

# Readings in the wrong time convention do not fit this well.
_GOOD_RESIDUAL = 10 ** (-55 / 20)
_CLEARLY_BETTER = 0.5
# Chance explains about one noise variance for each further channel.
_SIGNIFICANT = 5.0
_MOST_CHANNELS = 16


class Causes(NamedTuple):
    """What the tests found.

    Attributes:
        conjugated: The complex conjugate of the observations fits clearly better.
        channel_error: The RD that unequal channels seem to cause. Zero if they seem equal.
    """

    conjugated: bool = False
    channel_error: float = 0.0


def find_causes(estimate: Estimate, channels: Integer | None) -> Causes:
    """Test what can be tested at the cost of about one more solution."""
    if estimate.problem.groups.are_single or isinstance(estimate.problem, JointProblem):
        return Causes()
    if channels is None or not 0 < channels.max() < _MOST_CHANNELS:
        return Causes(_is_conjugated(estimate))
    return Causes(_is_conjugated(estimate), _channel_error(estimate, channels))


def _channel_error(estimate: Estimate, channels: Integer) -> float:
    """A good fit is no excuse here.

    The phases take up most of an offset as a slope, which adds up over the hull: 2° between
    two elements can give an RD of −20 dB at a residual of −60 dB.
    """
    local, y = linearise(estimate, channels), estimate.coherent
    variance = estimate.fit.cost / (len(channels) - len(estimate.problem.groups) / 2)
    if local.gain <= (_SIGNIFICANT + 2 * channels.max()) * variance:
        return 0.0
    change = local.changes @ local.step
    change -= 1j * y * np.imag(np.vdot(y, change)) / squared_norm(y)
    # Unequal gains also leave the overall scale open.
    scale_error = np.std(np.r_[0, local.step[: channels.max()]])
    return float(np.sqrt(squared_norm(change) / squared_norm(y) + scale_error**2))


def _is_conjugated(estimate: Estimate) -> bool:
    problem, groups = estimate.problem, estimate.problem.groups
    power = squared_norm(groups.observations)
    is_poor = estimate.fit.misfit > _GOOD_RESIDUAL**2 * power
    if not (isinstance(problem, DirectProblem) and is_poor and is_amply_sampled(problem)):
        return False
    mirrored = DirectProblem(problem.projector, Groups(groups.observations.conj(), groups.index))
    least = estimate.null_space.values[0] if estimate.null_space else estimate.fit.cost / power
    return bool(mirrored.null_space().values[0] < _CLEARLY_BETTER * least)
