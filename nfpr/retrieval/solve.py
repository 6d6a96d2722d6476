"""One retrieval, from a ready projector to x and its verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nfpr.arrays import Complex, Integer
from nfpr.errors import InputError
from nfpr.retrieval.assessment.causes import find_causes
from nfpr.retrieval.assessment.uncertainty import propagate_errors
from nfpr.retrieval.assessment.verdict import Assessment, Evidence, assess
from nfpr.retrieval.calibration import self_calibrate
from nfpr.retrieval.formulations import linear, nonconvex
from nfpr.retrieval.groups import Groups, deviation, unit_magnitude
from nfpr.retrieval.phases.rank import cautious
from nfpr.retrieval.phases.reweighting import learn_noise, reweighted_phases
from nfpr.retrieval.phases.search import Estimate, search
from nfpr.retrieval.projectors.contract import Projector, squared_norm

# Each takes the rank from the best estimate, which is also the yardstick of its error.
FORMULATIONS: dict[str, Callable[[Estimate], Complex]] = {
    "r-projector": linear.r_projector,
    "r-linear": linear.r_linear,
    "r-pinned": linear.r_pinned,
    "q-nullspace": linear.q_nullspace,
    "full-phases": nonconvex.full_phases,
    "reduced-phases": nonconvex.reduced_phases,
    "eliminated-phases": nonconvex.eliminated_phases,
    "interferometric": nonconvex.interferometric,
}
METHODS = ("auto", *FORMULATIONS, "magnitude-only", "coherent")
# Of the distance between the weighted and the plain solution, this share counts as error.
_DOUBT_OF_WEIGHTS = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Retrieval(Assessment):
    """The solution of a phase retrieval, with its assessment.

    Attributes:
        x: The unknowns. The strongest group keeps the phase that it was given.
        method: The method that ran.
        deviations: A few plausible values of x − truth, in columns. Any linear function of x
            has an error as large as that function of these.
        channel_factors: After self-calibration, the factor of each channel against the first.
    """

    x: Complex = field(repr=False)
    method: str
    deviations: Complex = field(repr=False)
    channel_factors: Complex | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """How to solve.

    Attributes:
        channels: The channel of each row, counted from zero, if known.
        self_calibrate: Estimate a factor for each of the channels.
        extrapolates: x will be used far from where it was observed.
        in_series: One of many trials. The projector's λ is tuned for them, and the
            certificate is left out.
    """

    method: str = "auto"
    rank: int | None = None
    channels: Integer | None = None
    self_calibrate: bool = False
    extrapolates: bool = False
    in_series: bool = False


def solve(
    projector: Projector, observations: Complex, index: Integer, request: Request
) -> Retrieval:
    """Retrieve x. ``index`` numbers the group of each row."""
    groups, scale = normalised_groups(projector, observations, index)
    if groups.are_single and (request.method in FORMULATIONS or request.self_calibrate):
        task = "self-calibration" if request.self_calibrate else request.method
        raise InputError(f"{task} needs phase differences, and the data hold magnitudes only")
    calibration = None
    if request.self_calibrate:
        if request.channels is None or request.channels.max() == 0:
            raise InputError("self-calibration needs at least two channels")
        best, calibration = self_calibrate(projector, groups, request.channels, request.rank)
    else:
        best = search(projector, groups, request.rank, request.in_series)
    groups, final = best.problem.groups, best.problem.projector
    learnt_noise = learn_noise(best)
    uncertainty = propagate_errors(best, learnt_noise)
    certified = None if request.in_series else best.problem.certify(best.group_phases)
    causes = find_causes(best, None if calibration else request.channels)

    method = request.method
    if method in FORMULATIONS and len(groups) > 1:
        x = FORMULATIONS[method](best)
        group_phases = unit_magnitude(groups.adjoint @ final.forward(x))
        fit = final.fit_at(x, groups.coherent(group_phases))
        known_error = deviation(final.forward(x), final.forward(best.fit.x))
    else:
        group_phases = best.group_phases
        if learnt_noise is not None and request.rank is None and len(groups) > 1:
            group_phases = reweighted_phases(best, learnt_noise, uncertainty.relative_error)
        known_error = _DOUBT_OF_WEIGHTS * best.deviation_from(group_phases)
        # Weights serve the phases. With those known, x comes from the plain fit.
        coherent = groups.coherent(group_phases)
        if request.extrapolates and request.rank is None:
            final = cautious(final, coherent)
        unchanged = final is best.problem.projector and group_phases is best.group_phases
        fit = best.fit if unchanged else final.fit(coherent)
        method = (
            "coherent" if len(groups) == 1 else "magnitude-only" if groups.are_single else method
        )

    evidence = Evidence(
        rank=round(final.rank),
        residual=math.sqrt(fit.misfit / squared_norm(groups.observations)),
        known_error=known_error,
        uneven_noise=learnt_noise is not None,
        certified=certified,
        causes=causes,
        calibration=calibration,
    )
    assessment = assess(best, uncertainty, evidence)
    turn = scale * unit_magnitude(group_phases[np.argmax(groups.norms)]).conj()
    grown = 10 ** (assessment.estimated_error_db / 20) / max(uncertainty.relative_error, 1e-300)
    return Retrieval(
        **vars(assessment),
        x=turn * fit.x,
        method=method,
        deviations=turn * uncertainty.deviations * max(grown, 1.0),
        channel_factors=calibration.factors if calibration else None,
    )


def normalised_groups(
    projector: Projector, observations: Complex, index: Integer
) -> tuple[Groups, float]:
    """The groups with a largest magnitude of one, and the magnitude that this stands for."""
    scale = float(np.abs(observations).max())
    if scale == 0:
        raise InputError("every observation is zero")
    if not 0 < projector.power < np.inf:
        raise InputError("A is zero, or holds entries that are not finite")
    values = np.abs(observations) + 0j if index.max() + 1 == len(index) > 1 else observations
    return Groups(values / scale, index), scale
