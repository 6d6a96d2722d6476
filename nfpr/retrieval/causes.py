"""Likely causes of a poor fit, each tested on the data."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Integer
from nfpr.retrieval.calibration import linearise
from nfpr.retrieval.direct import DirectProblem
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projector import squared_norm
from nfpr.retrieval.rank import is_amply_sampled
from nfpr.retrieval.search import Estimate

# A fit that leaves less than this needs no excuse.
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
    problem, groups = estimate.problem, estimate.problem.groups
    power = squared_norm(groups.observations)
    is_good = estimate.fit.misfit < _GOOD_RESIDUAL**2 * power
    cheap = isinstance(problem, DirectProblem)
    if not cheap or groups.are_single or (is_good and is_amply_sampled(problem)):
        return Causes()
    channel_error = 0.0
    if channels is not None and 0 < channels.max() < _MOST_CHANNELS:
        local = linearise(estimate, channels)
        variance = estimate.fit.cost / (len(channels) - len(groups) / 2)
        if local.gain > (_SIGNIFICANT + 2 * channels.max()) * variance:
            y, change = estimate.coherent, local.changes @ local.step
            change -= 1j * y * np.imag(np.vdot(y, change)) / power
            # Unequal gains also leave the overall scale open.
            scale_error = np.std(np.r_[0, local.step[: channels.max()]])
            channel_error = float(np.sqrt(squared_norm(change) / power + scale_error**2))
    mirrored = DirectProblem(problem.projector, Groups(groups.observations.conj(), groups.index))
    least = (
        estimate.fit.cost / power if estimate.null_space is None else estimate.null_space.values[0]
    )
    conjugated = (
        is_amply_sampled(problem) and mirrored.null_space().values[0] < _CLEARLY_BETTER * least
    )
    return Causes(bool(conjugated), channel_error)
