"""The end of a retrieval: fit x to the phases as found, estimate its error, and judge it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.assessment.findings import Finding, Verdict, worst
from nfpr.retrieval.assessment.statements import linear_theory
from nfpr.retrieval.assessment.uncertainty import find_uncertainty
from nfpr.retrieval.assessment.verdict import Assessment, FitSummary, error_budget, judge, total_db
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.formulations import linear, nonconvex
from nfpr.retrieval.groups import deviation, unit_magnitude
from nfpr.retrieval.iteration.outcome import Iterated
from nfpr.retrieval.learning.evidence import regularise_by_l_curve
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.state import State
from nfpr.retrieval.task import Method
from nfpr.retrieval.unexplained import find_processes
from nfpr.retrieval.vectors import squared_norm
from nfpr.terms.probe import mixing_of
from nfpr.units import decibels

# Each uses the model of the best estimate, and its error is measured against that estimate.
FORMULATIONS: dict[Method, Callable[[Estimate], Iterated]] = {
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
        x: The complex unknowns, shape (N,). The strongest group keeps the phase that it was given.
        method: The method that ran.
        deviations: Random draws of the error of x, shape (N, draws). Apply any linear function to
            them to estimate the error of that function of x.
        channel_factors: After self-calibration, the factor of each channel against the first.

    Example:
        >>> import numpy as np
        >>> A = np.random.default_rng(0).normal(size=(60, 20)).view(complex)
        >>> found = nfpr.retrieve_phase(A, A @ np.ones(10), groups=np.arange(60) // 3)
        >>> print(found.verdict, found.x.shape)
        reliable (10,)
    """

    x: Complex = field(repr=False)
    method: str
    deviations: Complex = field(repr=False)
    channel_factors: Complex | None = None


class Solved(NamedTuple):
    """A retrieval whose findings are yet to be worded.

    Attributes:
        readings: A·x at the kept rows.
        systematic: What is left of the error terms does to x. The columns add up in power.
        adapted: How far the prior has adapted to the phases as fitted, up to one.
        open_error: If the phase of one polarisation is open, the RD that a quarter turn of it
            would cause. It is no part of the retrieval's estimate.
    """

    retrieval: Retrieval
    readings: Complex
    findings: tuple[Finding, ...]
    systematic: Complex
    adapted: float
    open_error: float | None


def assess(
    state: State,
    stray: Callable[[Complex], float] = lambda _: 0.0,
    extrapolates: bool = False,
    certifies: bool = True,
) -> Solved:
    """Fit x to the phases as found, estimate its error, and judge.

    Args:
        stray: Gives the RD of the part of x that is no part of the wanted signal.
        extrapolates: x will be used far from where it was observed.
    """
    white, state, task = state, state.weighted or state, state.task
    certified = white.problem.certify(white.group_phases) if certifies else None
    method, final, (x, stop), group_phases = _fit(white, state, extrapolates)
    groups, readings = white.groups, final.forward(x)
    processes = find_processes(white)
    uncertainty = find_uncertainty(state, white, final, x)
    evidence = FitSummary(
        rank=round(white.model.rank),
        residual=math.sqrt(
            squared_norm(groups.coherent(group_phases) - readings) / squared_norm(groups.norms)
        ),
        weights_move=deviation(state.coherent, white.coherent, uncertainty.apart),
        method_error=deviation(readings, state.fitted) if method in FORMULATIONS else 0.0,
        stray=stray(final.scales * x),
        stop=stop,
        diagnosis=(diagnosis := white.diagnosis),
        processes=processes,
    )
    budget = error_budget(state, uncertainty, evidence)
    findings = tuple(judge(state, uncertainty, evidence, budget))

    turn = task.scale * unit_magnitude(group_phases[np.argmax(groups.norms)]).conj()
    factors, systematic = None, np.zeros((len(x), 0), dtype=complex)
    if (mixing := mixing_of(white.errors)) is not None:
        turn *= abs(mixing[0, 0])
        is_named = diagnosis and any(term.of_the_probe for term in diagnosis.sizes(corrected=True))
        factors = mixing.diagonal() / mixing[0, 0] if is_named else None
    if diagnosis:
        systematic = diagnosis.local.deviations(diagnosis.open_steps)
    # The bootstrap's draws are scaled up to cover the error that terms and processes do not.
    of_terms = math.hypot(
        *(diagnosis.left_errors if diagnosis else ()), *(p.error for p in processes)
    )
    rest = math.sqrt(max(10 ** (total_db(budget) / 10) - of_terms**2, 0))
    deviations = uncertainty.deviations * max(rest / max(uncertainty.by_model, 1e-300), 1)
    for found in processes:
        deviations += found.deviations[
            :, np.arange(deviations.shape[1]) % found.deviations.shape[1]
        ]
    signs = np.random.default_rng(0).choice([-1, 1], (systematic.shape[1], deviations.shape[1]))
    null_space = white.null_space
    retrieval = Retrieval(
        verdict=worst(Verdict.RELIABLE, *findings),
        reasons=(),
        details=linear_theory(white, evidence.rank),
        estimated_error_db=total_db(budget),
        budget={name: float(decibels(part)) for name, part in budget.items()},
        residual_db=float(decibels(evidence.residual)),
        rank=evidence.rank,
        null_space_gap_db=null_space.gap_db if null_space else None,
        ripple_db=null_space.ripple_db(groups.norms) if null_space else None,
        certified=certified,
        x=turn * final.scales * x,
        method=method,
        deviations=turn * (deviations + systematic @ signs),
        channel_factors=factors,
    )
    open_error = None
    if (apart := uncertainty.apart) is not None:
        open_error = deviation(readings * np.where(apart, 1j, 1), readings)
    return Solved(
        retrieval, turn * readings, findings, turn * systematic, uncertainty.adapted, open_error
    )


def _fit(
    white: State, best: State, extrapolates: bool
) -> tuple[Method, Projector, Iterated, Complex]:
    """The method that ran, the projector of its x, that x, and its phases."""
    groups, method = white.groups, white.task.method
    if method in FORMULATIONS and len(groups) > 1:
        projector, found = white.problem.projector, FORMULATIONS[method](white)
        phases = unit_magnitude(groups.adjoint @ projector.forward(found.value))
        return method, projector, found, phases
    # Weights and a wider prior serve the phases. With those known, x comes from the plain fit.
    method = "coherent" if len(groups) == 1 else "magnitude-only" if groups.are_single else method
    final = white.model
    if extrapolates and white.task.rank is None:
        final = regularise_by_l_curve(final, best.coherent)
    fit = final.fit(best.coherent)
    return method, final, Iterated(fit.x, fit.stop), best.group_phases
