"""Find constant gain and phase offsets between the channels of a probe, from the data alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.learning.rank import redundancy
from nfpr.retrieval.search import Estimate
from nfpr.retrieval.vectors import squared_norm
from nfpr.runtime.progress import stage

_MOST_ROUNDS = 12
_LONGEST_STEP = 0.5  # nepers or radians


class Calibration(NamedTuple):
    """The factor of each channel against the first.

    Attributes:
        uncertainty: The largest standard deviation of a gain (nepers) or a phase (radians).
        relative_error: The RD that these uncertainties add to the model's readings.
    """

    factors: Complex
    uncertainty: float
    relative_error: float


class Linearisation(NamedTuple):
    """The cost about an estimate, in the log gain and the phase of each further channel."""

    step: Real
    gain: float
    covariance: Real
    changes: Complex


def linearise(estimate: Estimate, channels: Integer) -> Linearisation:
    """The Gauss-Newton step of the channels' corrections, with x and ψ refitted along."""
    problem, y = estimate.problem, estimate.coherent
    masks = channels[:, None] == np.arange(1, channels.max() + 1)
    # Keeping the total power fixed stops the corrections from shrinking the noise away.
    louder = y[:, None] * (masks - np.abs(y) ** 2 @ masks / squared_norm(y))
    directions = np.hstack([louder, 1j * y[:, None] * masks])
    _, changes, left = problem.respond(estimate.group_phases, directions)
    curvature = np.real(directions.conj().T @ left)
    inverse = np.linalg.inv(
        (curvature + curvature.T) / 2 + 1e-13 * squared_norm(y) * np.eye(len(curvature))
    )
    slopes = np.real(directions.conj().T @ estimate.fit.pull)
    variance = estimate.fit.misfit / redundancy(problem, estimate.group_phases) / 2
    return Linearisation(
        -inverse @ slopes, float(slopes @ inverse @ slopes), variance * inverse, changes
    )


def self_calibrate(
    search: Callable[[Groups], Estimate], groups: Groups, channels: Integer
) -> tuple[Estimate, Calibration]:
    """The estimate from corrected observations, and the channel factors that they had."""
    logs = np.zeros(channels.max() + 1, dtype=complex)
    with stage("Calibrating the channels") as advance:
        for remaining in reversed(range(_MOST_ROUNDS)):
            estimate = search(groups.observing(groups.observations * np.exp(logs)[channels]))
            local = linearise(estimate, channels)
            advance()
            if local.gain < estimate.fit.cost / len(channels) or not remaining:
                break
            gains, phases = np.split(
                local.step / max(np.abs(local.step).max() / _LONGEST_STEP, 1), 2
            )
            logs[1:] += gains + 1j * phases
            estimate.problem.release()
    y, changes = estimate.coherent, local.changes
    changes = changes - np.outer(y, 1j * np.imag(y.conj() @ changes) / squared_norm(y))
    # A step that is left over counts as uncertainty too.
    spread = local.covariance + np.outer(local.step, local.step)
    error = np.sqrt(abs(np.sum(spread * np.real(changes.conj().T @ changes))) / squared_norm(y))
    return estimate, Calibration(
        np.exp(-logs), float(np.sqrt(np.abs(np.diag(spread)).max())), float(error)
    )
