"""The drives of an array's elements, their coupling and their common pattern, from its field.

The currents follow from the drives through the network of ``ElementModel``. Its coupling is that
of dipoles, but for further terms whose size is learnt. The drives differ from the expected ones by
shares e, which have Student's t distribution: most are small, and a few may be anything. So one
wrong drive explains the changed currents around it.

Gauss-Newton steps alternate with updates of the variances by expectation maximisation, as in
sparse Bayesian learning.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from nfpr.arrays import Complex, Real
from nfpr.diagnosis.element_model import ElementModel

# A fit has converged when a step changes its log evidence by less than this: a tenth in its odds.
_SETTLED, _MOST_STEPS, _HALVINGS = 0.1, 300, 6
# How many wavelengths behind an element its reflector, or its image in a ground plane, may lie.
# Between the best one's neighbours, the steps are split in so many.
_DEPTHS, _SPLITS = np.geomspace(0.1, 0.55, 7), 3
# The log-normal prior of that depth.
USUAL_DEPTH, _DEPTH_SPREAD = 0.25, 0.4
# The prior mean and RMS spread of an element's radiation resistance over its whole impedance,
# which is 0.5 if it is matched and 1 if it is shorted.
_MATCH, _MATCH_SPREAD = 0.5, 0.5
# The first RMS of each other term of K: a third of the coupling of neighbours at −16 dB.
_COUPLING = 0.05
# Behind a matched element a resonant reflector has β = 2, and behind a shorted one β = 1.
_BETA, _BETA_SPREAD = 1.5, 1.0
# The RMS of a ρ that lies anywhere in the unit disc, and the values that a fit may start from.
_RHO_SPREAD = math.sqrt(0.5)
_RHOS = (0, *(_RHO_SPREAD * np.exp(2j * np.pi * np.arange(8) / 8)))
# Half the degrees of freedom of the t distribution, and the scale that it starts from.
_TAIL, _FIRST_SCATTER = 1.0, 0.1


class Noise(NamedTuple):
    """The power of the error of a field, and the degrees of freedom that it spreads over."""

    power: float
    freedoms: int

    def variance(self, unexplained: float, elements: int) -> float:
        """The error's power in each degree of freedom.

        What a fit leaves beyond it is the model's fault, and so a field of the array. As much of
        that is taken to hide among the weights as shows outside them.
        """
        return self.power / self.freedoms + max(unexplained - self.power, 0) / elements


class Evidence(NamedTuple):
    """How well a model explains a field, in Laplace's approximation.

    Attributes:
        misfit: The power of the residual.
        prior: The cost of the unknowns and of their variances.
        gains: The eigenvalues of JᴴJ, for unknowns in units of their prior.
    """

    misfit: float
    prior: float
    gains: Real

    def cost(self, noise: float) -> float:
        """Minus the log evidence for a variance of the noise, but for what that alone adds."""
        return self.misfit / noise + self.prior + float(np.log1p(self.gains / noise).sum())


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """One unit.

    Attributes:
        cloud, coupling: The coefficients of the model's sources, and its network.
        expected: The drives of a faultless unit.
        errors: The share by which each drive differs from that.
        currents: The elements' weights.
        coupling_spreads, error_spreads, current_spreads: Their posterior RMS errors.
        unexplained: What the elements leave of the field.
        evidence: None for a start.
    """

    model: ElementModel
    cloud: Complex
    coupling: Complex
    expected: Complex
    errors: Complex
    currents: Complex
    coupling_spreads: Real
    error_spreads: Real
    current_spreads: Real
    unexplained: Complex
    evidence: Evidence | None = None

    @property
    def drives(self) -> Complex:
        """The drives that were found."""
        return self.expected * (1 + self.errors)


def over_depths(fit_at: Callable[[float], Fit], noises: Noise) -> Fit:
    """The fit at the depth whose currents have the least expected error. Their ± includes it.

    Two layers of sources tell the feed's current from what it induces. A sphere shows their
    distance, and a plane hardly does.
    """
    found: dict[float, tuple[Evidence, Complex, float]] = {}

    def costs(depths: Real) -> Real:
        """Those of all depths so far, in rising order."""
        for depth in depths:
            fit = fit_at(depth)
            assert fit.evidence is not None
            found[depth] = fit.evidence, fit.currents, _rarity(depth, fit.coupling[-2])
        least, count = min(each[0].misfit for each in found.values()), len(fit.currents)
        noise = noises.variance(least, count)
        # Below the field's error, model errors would be taken for evidence of a depth. So the
        # evidence is tempered, as if all of that error had one degree of freedom for each element.
        trust = min(count * noise / max(least, noises.power), 1)
        return np.array([trust * found[d][0].cost(noise) + found[d][2] for d in sorted(found)])

    best = costs(_DEPTHS).argmin()
    near = best + np.array([n / _SPLITS for n in range(1 - _SPLITS, _SPLITS) if n])
    near = near[(near > 0) & (near < len(_DEPTHS) - 1)]
    at_each = costs(_DEPTHS[0] * (_DEPTHS[1] / _DEPTHS[0]) ** near)
    tried = sorted(found)
    odds = softmax(np.log(np.gradient(np.log(tried))) - at_each)
    currents = np.array([found[depth][1] for depth in tried])
    factors = currents @ currents.conj().T / np.sum(np.abs(currents) ** 2, axis=1)
    # For each depth, the mean square error of its currents over the odds of all depths.
    squares = odds @ np.abs(factors[..., None] * currents - currents[:, None]) ** 2
    chosen = np.argmin(squares.sum(axis=1) / np.sum(np.abs(currents) ** 2, axis=1))
    fit, variances = fit_at(tried[chosen]), squares[chosen]
    return replace(fit, current_spreads=np.sqrt(fit.current_spreads**2 + variances))


def _rarity(depth: float, rho: complex) -> float:
    """Minus the log prior of an image."""
    return math.log(depth / USUAL_DEPTH) ** 2 / (2 * _DEPTH_SPREAD**2) + abs(rho / _RHO_SPREAD) ** 2


def fit_alone(
    model: ElementModel, field: Complex, noise: Noise, intended: Complex, tilts: bool
) -> Fit:
    """A unit against its intended drives.

    Args:
        tilts: The intended drives may lack a linear phase.
    """
    model = model.coupled_as(_first_guess(model, field, intended, 0.0)[0])
    cloud, network = _first_guess(model, field, intended, _MATCH)
    zeros = np.zeros(len(intended))
    start = Fit(
        model=model,
        cloud=cloud,
        coupling=network,
        expected=intended,
        errors=zeros + 0j,
        currents=intended,
        coupling_spreads=np.r_[
            _MATCH_SPREAD, np.full(len(network) - 3, _COUPLING), _RHO_SPREAD, _BETA_SPREAD
        ],
        error_spreads=zeros,
        current_spreads=zeros,
        unexplained=0 * field,
    )
    return _fitted(_Problem(field, start, tilts), noise)


def _first_guess(
    model: ElementModel, field: Complex, drives: Complex, match: float
) -> tuple[Complex, Complex]:
    """The cloud and the network for the best of a few ρ."""

    def fitted(rho: complex) -> tuple[float, Complex, Complex]:
        network = np.r_[match, np.zeros(len(model.couplings) - 1), rho, _BETA] + 0j
        matrix = model.admittance(network)[:, : len(drives)] @ drives @ model.fields
        cloud = _ridge(matrix, field)
        return float(np.vdot(field, field - matrix @ cloud).real), cloud, network

    return min(map(fitted, _RHOS), key=lambda found: found[0])[1:]


def fit_against(field: Complex, noise: Noise, good: Fit) -> Fit:
    """A unit against a good one. What the model cannot explain of both alike drops out."""
    start = _with_errors(field, replace(good, expected=good.drives))
    return _fitted(_Problem(field, start, tilts=False), noise)


def _with_errors(field: Complex, fit: Fit) -> Fit:
    """The least-squares errors for a given cloud and coupling. Their median is zero."""
    model = fit.model
    by_drive = (
        model.fields
        @ fit.cloud
        @ model.admittance(fit.coupling)[:, : len(fit.expected)]
        * fit.expected
    )
    known = by_drive.sum(axis=1) + fit.unexplained
    factor = np.vdot(known, field) / np.vdot(known, known)
    shares = 1 + _ridge(by_drive, field / factor - known)
    usual = np.median(shares.real) + 1j * np.median(shares.imag)
    return replace(fit, cloud=factor * usual * fit.cloud, errors=shares / usual - 1)


class _Point(NamedTuple):
    """The model at some values of the unknowns."""

    admittance: Complex
    expected: Complex
    currents: Complex
    elements: Complex
    unexplained: Complex
    residual: Complex


class _Problem:
    """The unknowns in one vector, with their Gaussian prior.

    They are the cloud, the share of what ``start`` left unexplained, the coupling, the tilt and
    the errors.
    """

    def __init__(self, field: Complex, start: Fit, tilts: bool) -> None:
        self.model, self._field, self._start = start.model, field, start
        self._tilts = tilts
        self._shared = start.unexplained / (np.linalg.norm(start.unexplained) or 1)
        parts = start.cloud, np.zeros(1), start.coupling, np.zeros(2), start.errors
        ends = np.cumsum([0, *map(len, parts)])
        self.cloud, self.shared, self.coupling, self.tilt, self.errors = map(slice, ends, ends[1:])
        self.first = np.concatenate(parts)
        self.means, self.variances = np.zeros_like(self.first), np.ones(ends[-1])
        self.means[self.coupling] = start.coupling
        if start.evidence is None:  # The first guess of ρ is only a start.
            self.means[self.coupling.stop - 2] = 0
        self.variances[self.cloud] = np.mean(np.abs(start.cloud) ** 2)
        self.variances[self.shared] = _power(field)
        self.variances[self.coupling] = start.coupling_spreads**2
        self.variances[self.errors] = _FIRST_SCATTER**2 + np.abs(start.errors) ** 2

    def at(self, x: Complex) -> _Point:
        model, start = self.model, self._start
        admittance = model.admittance(x[self.coupling])
        expected = start.expected * np.exp(1j * self._tilts * model.places @ x[self.tilt].real)
        currents = admittance[:, : len(expected)] @ (expected * (1 + x[self.errors]))
        elements = model.fields @ x[self.cloud]
        unexplained = self._field - elements @ currents
        residual = unexplained - self._shared * x[self.shared]
        return _Point(admittance, expected, currents, elements, unexplained, residual)

    def slopes(self, x: Complex, point: _Point) -> Complex:
        """How the currents follow the coupling, the tilt and the errors."""
        tilting = 1j * self._tilts * point.expected[:, None] * self.model.places
        drives = np.hstack([tilting, np.diag(point.expected)])
        network = self.model.by_network(x[self.coupling], point.currents)
        return point.admittance @ np.hstack([network, np.vstack([drives, 0 * drives])])

    def jacobian(self, x: Complex, point: _Point) -> Complex:
        by_cloud = point.currents @ self.model.fields
        return np.column_stack([by_cloud, self._shared, point.elements @ self.slopes(x, point)])

    def cost(self, x: Complex, point: _Point, noise: float) -> float:
        return _power(point.residual) / noise + _power((x - self.means) / np.sqrt(self.variances))

    def prior_cost(self, x: Complex) -> float:
        """That of x, and of the errors' variances under their inverse gamma distribution."""
        shares = 1 / np.mean(1 / self.variances[self.errors]) / self.variances[self.errors]
        return _power((x - self.means) / np.sqrt(self.variances)) - _TAIL * np.log(shares).sum()

    def learn(self, squares: Real) -> None:
        """Update the variances from the posterior mean of each |x|²."""
        families = self.model.families
        by_family = np.bincount(families, squares[self.cloud]) / np.bincount(families)
        self.variances[self.cloud] = by_family[families]
        if self._start.evidence is None:  # A good unit's fit has said more of each term.
            others = slice(self.coupling.start + 1, self.coupling.stop - 2)
            self.variances[others] = squares[others].mean()
        scatter = 1 / np.mean(1 / self.variances[self.errors])
        self.variances[self.errors] = (_TAIL * scatter + squares[self.errors]) / (_TAIL + 1)


def _fitted(problem: _Problem, noises: Noise) -> Fit:
    x = problem.first
    evidence: Evidence | None = None
    point = problem.at(x)
    for _ in range(_MOST_STEPS):
        # At first the misfit is that of the start, and must not pass for the model's fault.
        noise = noises.variance(_power(point.residual) if evidence else 0, len(point.expected))
        sizes = np.sqrt(problem.variances)
        scaled = problem.jacobian(x, point) * sizes
        adjoint = scaled.conj().T
        gains, axes = np.linalg.eigh(adjoint @ scaled)
        gains, before = gains.clip(min=0), evidence
        evidence = Evidence(_power(point.residual), problem.prior_cost(x), gains)
        inverse = axes / (gains / noise + 1) @ axes.conj().T
        gradient = adjoint @ point.residual / noise - (x - problem.means) / sizes
        step, covariance = sizes * (inverse @ gradient), inverse * np.outer(sizes, sizes)
        if before and abs(before.cost(noise) - evidence.cost(noise)) < _SETTLED:
            break
        step[problem.tilt] = step[problem.tilt].real
        for moved in x + np.outer(0.5 ** np.arange(_HALVINGS), step):
            if problem.cost(moved, there := problem.at(moved), noise) < problem.cost(
                x, point, noise
            ):
                x, point = moved, there
                break
        problem.learn(np.abs(x) ** 2 + np.abs(covariance.diagonal()))
    assert evidence is not None
    # A factor common to all currents belongs to the cloud.
    front, rest = slice(len(point.expected)), problem.coupling.start
    slopes, currents = problem.slopes(x, point)[front], point.currents[front]
    slopes -= np.outer(currents, currents.conj() @ slopes) / _power(currents)
    spreads = np.sum((slopes @ covariance[rest:, rest:]) * slopes.conj(), axis=1)
    # The part of the field's error that the residual does not show may be in the fitted weights.
    hidden = max(noises.power - evidence.misfit, 0) / _power(point.elements @ point.currents)
    return Fit(
        model=problem.model,
        cloud=x[problem.cloud],
        coupling=x[problem.coupling],
        expected=point.expected,
        errors=x[problem.errors],
        currents=currents,
        coupling_spreads=np.sqrt(np.abs(covariance.diagonal())[problem.coupling]),
        error_spreads=np.sqrt(np.abs(covariance.diagonal())[problem.errors] + hidden),
        current_spreads=np.sqrt(np.abs(spreads) + hidden * np.mean(np.abs(currents) ** 2)),
        unexplained=point.unexplained,
        evidence=evidence,
    )


def _ridge(matrix: Complex, values: Complex) -> Complex:
    gram = matrix.conj().T @ matrix
    damping = 1e-2 * gram.diagonal().real.mean() * np.eye(len(gram))
    return np.linalg.solve(gram + damping, matrix.conj().T @ values)


def _power(values: Complex) -> float:
    return float(np.vdot(values, values).real)
