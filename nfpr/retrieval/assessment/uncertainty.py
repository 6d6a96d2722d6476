"""How far an estimate may lie from the truth: by its model, and by the scan's own evidence."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Mask, Real
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import deviation
from nfpr.retrieval.iteration.outcome import Stop
from nfpr.retrieval.learning.bootstrap import Draws, bootstrap
from nfpr.retrieval.learning.rank import (
    TELLING_REDUNDANCY,
    is_amply_sampled,
    redundancy,
    rival_cost,
)
from nfpr.retrieval.limits import (
    AGREEING_PULL,
    MOST_ADAPTED,
    RELIABLE_DB,
    UNRELIABLE_DB,
    UNTIED_ERROR,
)
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.vectors import by_row, squared_norm
from nfpr.units import decibels

# With too few spare readings, λ is only an upper bound on the noise. In sparse simulations the true
# noise had about this share of that power.
_HIDDEN_SHARE = 0.35
_FEWEST_GROUPS = 20
# Two constant levels explain three quarters of a linear phase, and all of a phase offset between
# two parts of a scan.
_STEPPED = 0.9
# A prior ten times as wide hardly holds any unknown that the readings determine. One that is three
# times as wide showed 4 to 11 dB less of the move on measured scans.
_LOOSENED = 0.1**2


class WeakestTurn(NamedTuple):
    """The change of the phases that the observations resist least.

    Attributes:
        angles: Its angle at each row, with a root mean square of one over the readings' power.
        pull: The RD by which the prior would turn the phases that way, if all its force agreed.
        open_error: Zero, unless a full turn fits about as well as none. Then a quarter turn's RD.
    """

    angles: Real
    pull: float
    open_error: float

    @property
    def untied_error(self) -> float:
        """The RD that this change may cause if the data do not determine it, and otherwise zero."""
        is_overruled = decibels(AGREEING_PULL * self.pull) > UNRELIABLE_DB
        return UNTIED_ERROR if is_overruled else self.open_error


class Uncertainty(NamedTuple):
    """First-order errors of an estimate. Each is an RD of the readings.

    Attributes:
        deviations: Plausible errors of the operator's unknowns, in columns, without a global phase.
        by_model: What the learnt noise, and sources that the rows cannot see, would cause.
        with_known_phases: The same, if the phases had been measured.
        by_levels: How far the phases are off, by the evidence of the groups' levels.
        by_prior: How far the prior holds them from where the readings alone would put them.
        unfinished: How far the phases still had to go, if their refinement was cut short.
        redundancy: How many complex numbers the residual holds.
        adapted: How far the prior and the noise have adapted to the phases as fitted, up to one.
        apart: The rows of a polarisation whose phase the data leave open, if there is one. Every
            error here is then that which stays apart from this one phase.
    """

    deviations: Complex
    by_model: float
    with_known_phases: float
    by_levels: float
    by_prior: float
    weakest: WeakestTurn | None
    unfinished: float
    redundancy: float
    adapted: float
    apart: Mask | None


def find_uncertainty(
    estimate: Estimate, plain: Estimate, final: Projector, x: Complex
) -> Uncertainty:
    """The uncertainty of an x that ``final`` fits to the observations with the phases restored."""
    drawn, spread, redundant = _bootstrap(estimate)
    readings = final.forward(x)
    fitted = final.solve(drawn.response.readings + drawn.response.residuals)
    changes = spread * (final.forward(fitted) - drawn.signal)
    truth = by_row(estimate.model.scales, drawn.sources)
    deviations = spread * (by_row(final.scales, fitted) - truth)
    weakest = _weakest_turn(estimate)
    # Learnt weights can hide the misfit of a phase offset, so test for untied parts without them.
    if weakest and weakest.open_error and not estimate.model.noise.is_white:
        unweighted = _weakest_turn(plain)
        weakest = weakest._replace(open_error=unweighted.open_error) if unweighted else weakest
    apart = _untied_rows(estimate, weakest)
    turning = np.c_[x] if apart is None else np.c_[x, final.solve(readings * apart)]
    free = np.c_[readings] if apart is None else final.forward(turning)
    deviations -= by_row(final.scales, turning) @ _turns(changes, free)
    by_model = with_known_phases = _relative(changes, free)
    if len(estimate.group_phases) > 1:
        coherent = final.forward(final.solve(drawn.signal + drawn.noise)) - drawn.signal
        with_known_phases = min(_relative(spread * coherent, free), by_model)
    return Uncertainty(
        deviations,
        by_model,
        with_known_phases,
        error_by_levels(estimate if estimate.model.noise.is_white else plain, apart),
        _error_by_prior(estimate, apart),
        weakest if apart is None else None,
        0.0
        if estimate.stop is Stop.CONVERGED
        else estimate.problem.newton_step(estimate.group_phases, estimate.fit)[1],
        redundant,
        min((len(estimate.group_phases) - 1) / 2 / redundant, MOST_ADAPTED),
        apart,
    )


def _untied_rows(estimate: Estimate, weakest: WeakestTurn | None) -> Mask | None:
    """The rows whose phase the geometry leaves open, unless the fit determines it after all."""
    if (apart := estimate.apart) is None or estimate.groups.are_single:
        return apart
    has_rivals = decibels(estimate.ambiguity - estimate.ambiguity_apart) > RELIABLE_DB
    if has_rivals or weakest is None or not weakest.untied_error:
        return apart if has_rivals else None
    powers = np.abs(estimate.coherent) ** 2
    return apart if _steps_between(apart, weakest.angles, powers) is not None else None


def propagated_error(estimate: Estimate) -> float:
    """The RD of the estimate's own fit, if its model is right."""
    drawn, spread, _ = _bootstrap(estimate)
    return _relative(spread * (drawn.response.readings - drawn.signal), np.c_[estimate.coherent])


def _bootstrap(estimate: Estimate) -> tuple[Draws, float, float]:
    """Trials, the factor that makes them as strong as the observations, and the redundancy."""
    problem, model, phases = estimate.problem, estimate.model, estimate.group_phases
    redundant, fit = redundancy(problem, phases), estimate.fit
    if is_amply_sampled(model, problem.groups):
        drawn = bootstrap(model, problem, phases)
        left = estimate.coherent - estimate.fitted
        variance = (
            model.noise.powers(left).sum() / model.noise.powers(drawn.response.residuals).sum()
        )
        return drawn, np.sqrt(variance), redundant
    # λ need not have reached the ratio of the variances, so each is read off the fit.
    used = min(model.rank, model.shape[0] - redundant - (len(phases) - 1) / 2)
    strength = max(model.regularisation * squared_norm(fit.x) / max(used, 1e-9), 1e-300)
    share = fit.misfit / redundant / strength
    if redundant < TELLING_REDUNDANCY:
        share = max(share, _HIDDEN_SHARE)
    return bootstrap(model, problem, phases, share), np.sqrt(strength), redundant


def error_by_levels(estimate: Estimate, apart: Mask | None = None) -> float:
    """Estimate the phase error by fitting each group's level as if it were unknown too.

    The levels were measured, so any change of them is error. Errors of the readings and a wrong
    prior affect level and phase alike, so the phases are about as far off.
    """
    problem, phases, groups = estimate.problem, estimate.group_phases, estimate.problem.groups
    if len(groups) < _FEWEST_GROUPS or groups.are_mostly_single:
        return 0.0
    pushes = np.real(phases.conj() * (groups.adjoint @ estimate.fit.weighted))
    # A group's own noise pushes its level down, which has no counterpart in phase.
    forces = np.column_stack([pushes, np.diff(groups.adjoint.indptr) / groups.norms])
    own = np.zeros(len(groups), dtype=bool) if apart is None else (groups.adjoint != 0) @ apart
    for norms in (groups.norms * own, groups.norms * ~own):
        forces -= np.outer(norms, norms @ forces) / max(squared_norm(norms), 1e-300)
    moved, by_noise = problem.steps(phases, forces).T
    moved -= by_noise * max(moved @ by_noise, 0) / max(by_noise @ by_noise, 1e-300)
    return float(np.linalg.norm(moved) / np.linalg.norm(groups.norms))


def _error_by_prior(estimate: Estimate, apart: Mask | None) -> float:
    """Loosen the prior, and see how far the phases move: a sensitivity analysis.

    Across seams that no group spans, the prior pulls the phases towards a more compact antenna. It
    is then learnt from that antenna, so its own draws do not show the pull, and neither do the
    levels. Uneven errors pass for much noise, and only then is the pull strong.
    """
    problem, groups = estimate.problem, estimate.groups
    if estimate.model.noise.is_white or len(groups) == 1 or groups.are_single:
        return 0.0
    problem.release()
    loose = problem.projector.regularised(_LOOSENED * problem.projector.regularisation)
    phases = phase_problem(loose, groups).refine(estimate.group_phases).value
    return deviation(groups.coherent(phases), estimate.coherent, apart)


def _weakest_turn(estimate: Estimate) -> WeakestTurn | None:
    """The two lowest vectors of G span the phases found and their weakest change."""
    if estimate.null_space is None:
        return None
    problem, phases = estimate.problem, estimate.group_phases
    norms, projector = problem.groups.norms, problem.projector
    relative = by_row(phases.conj(), estimate.null_space.vectors)
    steps = np.hstack([relative.real, relative.imag])
    steps -= np.outer(norms, norms @ steps) / (norms @ norms)
    turned = problem.turned(phases, np.linalg.svd(steps, full_matrices=False)[0][:, 0])
    y = estimate.coherent
    turned *= np.sqrt(squared_norm(y) / squared_norm(turned))
    fit = projector.fit(turned)
    force = np.sqrt(max(fit.cost - fit.misfit, 0) * max(estimate.fit.cost - estimate.fit.misfit, 0))
    angles = np.imag(turned * y.conj()) / np.maximum(np.abs(y) ** 2, 1e-300)
    share, noise_gain = _two_parts(angles, np.abs(y) ** 2)
    is_free = fit.cost < noise_gain * rival_cost(estimate.model, estimate.fit)
    is_free = is_free and is_amply_sampled(estimate.model, problem.groups)
    open_error = is_free * np.sqrt(2 * share * (1 - share))
    return WeakestTurn(angles, float(force / max(fit.cost, 1e-300)), float(open_error))


def _two_parts(angles: Real, powers: Real) -> tuple[float, float]:
    """For a phase offset between two parts: one part's power, and the factor on the noise's.

    The weaker part's phase changes more, and its noise with it. Any other change of the phases is
    treated as one between equal halves.
    """
    ahead = angles > 0
    if (steps := _steps_between(ahead, angles, powers)) is None:
        return 0.5, 1.0
    return float(powers[ahead].sum() / powers.sum()), max(float(np.mean(steps**2)), 1.0)


def _steps_between(part: Mask, angles: Real, powers: Real) -> Real | None:
    """The angles as one value within a part and one outside it. None: they are not like that."""
    sums = np.bincount(part, powers, 2) + 1e-300
    steps = (np.bincount(part, powers * angles, 2) / sums)[part.astype(int)]
    return steps if powers @ steps**2 >= _STEPPED * (powers @ angles**2) else None


def _turns(changes: Complex, free: Complex) -> Complex:
    """Least-squares phase offsets of some columns of readings, for each column of changes."""
    gram = np.real(free.conj().T @ free)
    return 1j * np.linalg.lstsq(gram, np.imag(free.conj().T @ changes))[0]


def _relative(changes: Complex, free: Complex) -> float:
    """The RD that columns of changes cause, as a root mean square.

    The first of the ``free`` columns holds the readings. A turn of any of them is no error.
    """
    changes = changes - free @ _turns(changes, free)
    power = changes.shape[1] * max(squared_norm(free[:, 0]), 1e-300)
    return float(np.sqrt(squared_norm(changes) / power))
