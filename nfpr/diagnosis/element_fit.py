"""The drives of an array's elements, their coupling and their common pattern, from its field.

The field is Σₙ wₙ · (the cloud at element n), and the currents w follow from the drives v by the
network equation (1 + Z)·w = v, where Z holds the mutual impedances over an element's own. The
drives differ from the expected ones by shares e, which have Student's t distribution: most are
small, and a few may be anything. So one wrong drive explains the changed currents around it.

Gauss-Newton steps alternate with updates of the variances by expectation maximisation, as in
sparse Bayesian learning.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import softmax

from nfpr.arrays import Complex, Real
from nfpr.diagnosis.element_model import ElementModel

_STEPS, _HALVINGS = 30, 6
# Against a good unit, faults and coupling trade places slowly before the few faults stand out.
_STEPS_AGAINST = 120
# How many wavelengths behind an element its reflector, or its image in a ground plane, may lie.
_DEPTHS = np.geomspace(0.1, 0.55, 7)
# The log-normal prior of that depth.
_USUAL_DEPTH, _DEPTH_SPREAD = 0.25, 0.4
# The prior RMS of each term of Z. Neighbours in real arrays couple at −10 to −25 dB.
_COUPLING = 0.15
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """One unit.

    Attributes:
        cloud, coupling: The coefficients of the model's sources and of its couplings.
        expected: The drives of a faultless unit.
        errors: The share by which each drive differs from that.
        currents: The weights that radiate.
        coupling_spreads, error_spreads, current_spreads: Their posterior RMS errors.
        unexplained: What the elements leave of the field.
    """

    cloud: Complex
    coupling: Complex
    expected: Complex
    errors: Complex
    currents: Complex
    coupling_spreads: Real
    error_spreads: Real
    current_spreads: Real
    unexplained: Complex

    @property
    def drives(self) -> Complex:
        """The drives that were found."""
        return self.expected * (1 + self.errors)


def over_depths(
    model_for: Callable[[float], ElementModel], fit: Callable[[ElementModel], Fit]
) -> tuple[ElementModel, Fit]:
    """The model and its fit at the posterior mean of the depth, whose spread the currents get.

    Two layers of sources tell the feed's current from what it induces. More would not, since
    they could stand in for each other. A sphere shows their distance, and a plane hardly does.
    """
    fits = [fit(model_for(depth)) for depth in _DEPTHS]
    depths, count = np.geomspace(_DEPTHS[0], _DEPTHS[-1], 200), len(fits[0].currents)
    misfits = CubicSpline(_DEPTHS, [math.log(_power(f.unexplained)) for f in fits])(depths)
    # As in ``Noise``, the misfit has one degree of freedom for each element.
    odds = softmax(-count * misfits - np.log(depths / _USUAL_DEPTH) ** 2 / (2 * _DEPTH_SPREAD**2))
    best = fit(model := model_for(float(odds @ depths)))
    currents = np.array([f.currents for f in fits])
    currents *= (currents.conj() @ best.currents / np.sum(np.abs(currents) ** 2, axis=1))[:, None]
    variances = odds @ np.abs(CubicSpline(_DEPTHS, currents)(depths) - best.currents) ** 2
    return model, replace(best, current_spreads=np.sqrt(best.current_spreads**2 + variances))


def fit_alone(
    model: ElementModel, field: Complex, noise: Noise, intended: Complex, tilts: bool
) -> Fit:
    """A unit against its intended drives.

    Args:
        tilts: The intended drives may lack a linear phase.
    """
    cloud = _ridge(model.by_coefficient(intended)[:, : model.fields.shape[2]], field)
    zeros = np.zeros(len(intended))
    start = Fit(
        cloud=np.pad(cloud, (0, len(model.families) - len(cloud))),
        coupling=np.zeros(len(model.couplings), dtype=complex),
        expected=intended,
        errors=zeros + 0j,
        currents=intended,
        coupling_spreads=np.full(len(model.couplings), _COUPLING),
        error_spreads=zeros,
        current_spreads=zeros,
        unexplained=0 * field,
    )
    return _fitted(_Problem(model, field, start, tilts), noise, _STEPS)


def fit_against(model: ElementModel, field: Complex, noise: Noise, good: Fit) -> Fit:
    """A unit against a good one. What the model cannot explain of both alike drops out."""
    start = _with_errors(model, field, replace(good, expected=good.drives))
    return _fitted(_Problem(model, field, start, tilts=False), noise, _STEPS_AGAINST)


def _with_errors(model: ElementModel, field: Complex, fit: Fit) -> Fit:
    """The least-squares errors for a given cloud and coupling. Their median is zero."""
    by_drive = model.by_element(fit.cloud) @ model.admittance(fit.coupling) * fit.expected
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

    def __init__(self, model: ElementModel, field: Complex, start: Fit, tilts: bool) -> None:
        self._model, self._field, self._start = model, field, start
        self._tilts = tilts
        self._shared = start.unexplained / (np.linalg.norm(start.unexplained) or 1)
        parts = start.cloud, np.zeros(1), start.coupling, np.zeros(2), start.errors
        ends = np.cumsum([0, *map(len, parts)])
        self.cloud, self.shared, self.coupling, self.tilt, self.errors = map(slice, ends, ends[1:])
        self.first = np.concatenate(parts)
        self.means, self.variances = np.zeros_like(self.first), np.ones(ends[-1])
        self.means[self.coupling] = start.coupling
        self.variances[self.cloud] = np.mean(np.abs(start.cloud) ** 2)
        self.variances[self.shared] = _power(field)
        self.variances[self.coupling] = start.coupling_spreads**2
        self.variances[self.errors] = _FIRST_SCATTER**2 + np.abs(start.errors) ** 2

    def at(self, x: Complex) -> _Point:
        model, start = self._model, self._start
        admittance = model.admittance(x[self.coupling])
        expected = start.expected * np.exp(1j * self._tilts * model.places @ x[self.tilt].real)
        currents = admittance @ (expected * (1 + x[self.errors]))
        elements = model.by_element(x[self.cloud])
        unexplained = self._field - elements @ currents
        residual = unexplained - self._shared * x[self.shared]
        return _Point(admittance, expected, currents, elements, unexplained, residual)

    def slopes(self, point: _Point) -> Complex:
        """How the currents follow the coupling, the tilt and the errors."""
        tilting = 1j * self._tilts * point.expected[:, None] * self._model.places
        coupling = -(self._model.couplings @ point.currents).T
        return point.admittance @ np.hstack([coupling, tilting, np.diag(point.expected)])

    def jacobian(self, point: _Point) -> Complex:
        by_cloud = self._model.by_coefficient(point.currents)
        return np.column_stack([by_cloud, self._shared, point.elements @ self.slopes(point)])

    def cost(self, x: Complex, point: _Point, noise: float) -> float:
        return _power(point.residual) / noise + _power((x - self.means) / np.sqrt(self.variances))

    def learn(self, squares: Real) -> None:
        """Update the variances from the posterior mean of each |x|²."""
        families = self._model.families
        by_family = np.bincount(families, squares[self.cloud]) / np.bincount(families)
        self.variances[self.cloud] = by_family[families]
        scatter = 1 / np.mean(1 / self.variances[self.errors])
        self.variances[self.errors] = (_TAIL * scatter + squares[self.errors]) / (_TAIL + 1)


def _fitted(problem: _Problem, noises: Noise, steps: int) -> Fit:
    x = problem.first
    point = problem.at(x)
    for number in range(steps):
        # At first the misfit is that of the start, and must not pass for the model's fault.
        noise = noises.variance(_power(point.residual) if number else 0, len(point.currents))
        sizes = np.sqrt(problem.variances)
        scaled = problem.jacobian(point) * (sizes / np.sqrt(noise))
        adjoint = scaled.conj().T
        inverse = np.linalg.inv(adjoint @ scaled + np.eye(len(x)))
        gradient = adjoint @ point.residual / np.sqrt(noise) - (x - problem.means) / sizes
        step, covariance = sizes * (inverse @ gradient), inverse * np.outer(sizes, sizes)
        step[problem.tilt] = step[problem.tilt].real
        for moved in x + np.outer(0.5 ** np.arange(_HALVINGS), step):
            if problem.cost(moved, there := problem.at(moved), noise) < problem.cost(
                x, point, noise
            ):
                x, point = moved, there
                break
        problem.learn(np.abs(x) ** 2 + np.abs(covariance.diagonal()))
    # A factor common to all currents belongs to the cloud.
    slopes, currents, rest = problem.slopes(point), point.currents, problem.coupling.start
    slopes -= np.outer(currents, currents.conj() @ slopes) / _power(currents)
    spreads = np.sum((slopes @ covariance[rest:, rest:]) * slopes.conj(), axis=1)
    return Fit(
        cloud=x[problem.cloud],
        coupling=x[problem.coupling],
        expected=point.expected,
        errors=x[problem.errors],
        currents=currents,
        coupling_spreads=np.sqrt(np.abs(covariance.diagonal())[problem.coupling]),
        error_spreads=np.sqrt(np.abs(covariance.diagonal())[problem.errors]),
        current_spreads=np.sqrt(np.abs(spreads)),
        unexplained=point.unexplained,
    )


def _ridge(matrix: Complex, values: Complex) -> Complex:
    gram = matrix.conj().T @ matrix
    damping = 1e-2 * gram.diagonal().real.mean() * np.eye(len(gram))
    return np.linalg.solve(gram + damping, matrix.conj().T @ values)


def _power(values: Complex) -> float:
    return float(np.vdot(values, values).real)
