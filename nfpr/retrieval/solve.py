"""One retrieval, from a projector to x and its verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.errors import InputError
from nfpr.retrieval.assessment.causes import Causes, find_causes
from nfpr.retrieval.assessment.findings import Finding
from nfpr.retrieval.assessment.statements import linear_theory, statement
from nfpr.retrieval.assessment.uncertainty import find_uncertainty
from nfpr.retrieval.assessment.verdict import Assessment, Evidence, error_budget, judge, total_db
from nfpr.retrieval.calibration.fitting import SelfCalibration
from nfpr.retrieval.calibration.outcome import Calibration
from nfpr.retrieval.calibration.parameters import Channels
from nfpr.retrieval.detail import in_detail
from nfpr.retrieval.formulations import linear, nonconvex
from nfpr.retrieval.groups import Groups, deviation, unit_magnitude
from nfpr.retrieval.learning.evidence import Pooling, restrained
from nfpr.retrieval.learning.rank import at_rank
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.search import Estimate, search
from nfpr.retrieval.vectors import squared_norm
from nfpr.units import decibels

Method = Literal[
    "auto",
    "r-projector",
    "r-linear",
    "r-pinned",
    "q-nullspace",
    "full-phases",
    "reduced-phases",
    "eliminated-phases",
    "interferometric",
    "magnitude-only",
    "coherent",
]
METHODS: tuple[Method, ...] = get_args(Method)
# Each takes the model from the best estimate, which is also the yardstick of its error.
FORMULATIONS: dict[Method, Callable[[Estimate], Complex]] = {
    "r-projector": linear.r_projector,
    "r-linear": linear.r_linear,
    "r-pinned": linear.r_pinned,
    "q-nullspace": linear.q_nullspace,
    "full-phases": nonconvex.full_phases,
    "reduced-phases": nonconvex.reduced_phases,
    "eliminated-phases": nonconvex.eliminated_phases,
    "interferometric": nonconvex.interferometric,
}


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


class Found(NamedTuple):
    """The best estimate for white noise, what it found of the probe, and the first model."""

    estimate: Estimate
    calibration: Calibration | None
    first: Projector


class Solved(NamedTuple):
    """A retrieval, the readings A·x, and the findings that its reasons state."""

    retrieval: Retrieval
    readings: Complex
    findings: list[Finding]


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """How to solve.

    Attributes:
        pooling: Which unknowns should have similar variances. None: they keep their proportions.
        finer_pooling: The same with more zones, for a scan that has settled.
        start: The phase of each group, if a good guess is known.
        channels: What is known of the probe array, if one took the rows.
        self_calibrate: Whether to correct that array. None: if the data need it.
        calibration: What an earlier fit found, to start from.
        is_too_small: Whether the caller would take more unknowns after seeing an estimate.
        stray: Gives the RD of the part of x that is no part of the wanted signal.
        extrapolates: x will be used far from where it was observed.
        tries_conjugate: False if the caller tries the other time convention itself.
        in_series: One of many trials, which needs no certificate.
    """

    method: Method = "auto"
    rank: int | None = None
    pooling: Pooling | None = None
    finer_pooling: Pooling | None = None
    start: Complex | None = None
    channels: Channels | None = None
    self_calibrate: bool | None = False
    calibration: Calibration | None = None
    is_too_small: Callable[[Estimate], bool] = lambda _: False
    stray: Callable[[Complex], float] = lambda _: 0.0
    extrapolates: bool = False
    tries_conjugate: bool = True
    in_series: bool = False


class Observations(NamedTuple):
    """Groups with a largest magnitude of one, and the magnitude that this stands for."""

    groups: Groups
    scale: float


def observed(values: Complex, index: Integer, places: Real | None = None) -> Observations:
    """``index`` numbers the group of each row, and ``places`` tells which rows are neighbours."""
    scale = float(np.abs(values).max())
    if scale == 0:
        raise InputError("every observation is zero")
    values = np.abs(values) + 0j if index.max() + 1 == len(index) > 1 else values
    return Observations(Groups(values / scale, index, places=places), scale)


def solve(projector: Projector, observations: Observations, request: Request) -> Solved:
    """Retrieve x. The projector holds the first guess of the prior and the noise."""
    return conclude(find(projector, observations, request), observations, request)


def find(projector: Projector, observations: Observations, request: Request) -> Found:
    """The phases and the prior for white noise, with the channels corrected if that is asked."""
    groups = observations.groups
    if groups.are_single and (request.method in FORMULATIONS or request.self_calibrate):
        task = "self-calibration" if request.self_calibrate else request.method
        raise InputError(f"{task} needs phase differences, and the data hold magnitudes only")
    if request.rank is not None:
        projector = at_rank(projector, request.rank)
    learn, channels = request.rank is None, request.channels
    if request.self_calibrate and (channels is None or channels.count == 1):
        raise InputError("self-calibration needs at least two channels")
    if channels is None or groups.are_single:
        estimate = search(pose(projector, groups), request.pooling, learn, request.start)
        return Found(estimate, None, projector)
    fit = SelfCalibration(
        projector, groups, request.pooling, learn, channels, request.self_calibrate
    )
    return Found(*fit.run(request.start, request.calibration, request.is_too_small), projector)


def conclude(found: Found, observations: Observations, request: Request) -> Solved:
    """Look for causes of error, refine for the noise, fit x, estimate its error, and judge."""
    plain, calibration, first = found
    causes = find_causes(plain, first) if request.tries_conjugate else Causes()
    certified = None if request.in_series else plain.problem.certify(plain.group_phases)
    best = plain if request.rank else in_detail(plain, request.pooling, request.finer_pooling)
    method, final, x, group_phases = _fit(plain, best, request)
    groups, readings = plain.problem.groups, final.forward(x)
    best_readings = best.problem.projector.forward(best.fit.x)
    evidence = Evidence(
        rank=round(plain.model.rank),
        residual=math.sqrt(
            squared_norm(groups.coherent(group_phases) - readings) / squared_norm(groups.norms)
        ),
        weights_move=plain.deviation_from(best.group_phases) if best is not plain else 0.0,
        method_error=deviation(readings, best_readings) if method in FORMULATIONS else 0.0,
        stray=request.stray(final.scales * x),
        causes=causes,
        calibration=calibration,
    )
    uncertainty = find_uncertainty(best, plain, final, x)
    budget = error_budget(best, uncertainty, evidence)
    findings = judge(best, uncertainty, evidence, budget)

    turn = observations.scale * unit_magnitude(group_phases[np.argmax(groups.norms)]).conj()
    turn *= calibration.level if calibration else 1
    grown = 10 ** (total_db(budget) / 20) / max(uncertainty.by_model, 1e-300)
    null_space = plain.null_space
    retrieval = Retrieval(
        verdict=findings[0].at_best,
        reasons=tuple(map(statement, findings)),
        details=linear_theory(plain, evidence.rank),
        estimated_error_db=total_db(budget),
        budget={name: float(decibels(part)) for name, part in budget.items()},
        residual_db=float(decibels(evidence.residual)),
        rank=evidence.rank,
        null_space_gap_db=null_space.gap_db if null_space else None,
        ripple_db=null_space.ripple_db(groups.norms) if null_space else None,
        certified=certified,
        x=turn * final.scales * x,
        method=method,
        deviations=turn * uncertainty.deviations * max(grown, 1.0),
        channel_factors=calibration.factors if calibration else None,
    )
    return Solved(retrieval, turn * readings, findings)


def _fit(
    plain: Estimate, best: Estimate, request: Request
) -> tuple[Method, Projector, Complex, Complex]:
    """The method that ran, the projector of its x, that x, and its phases."""
    groups, method = plain.problem.groups, request.method
    if method in FORMULATIONS and len(groups) > 1:
        projector, x = plain.problem.projector, FORMULATIONS[method](plain)
        return method, projector, x, unit_magnitude(groups.adjoint @ projector.forward(x))
    # Weights and a wider prior serve the phases. With those known, x comes from the plain fit.
    method = "coherent" if len(groups) == 1 else "magnitude-only" if groups.are_single else method
    final = plain.model
    if request.extrapolates and request.rank is None:
        final = restrained(final, best.coherent)
    return method, final, final.solve(best.coherent), best.group_phases
