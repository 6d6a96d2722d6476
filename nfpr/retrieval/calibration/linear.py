"""What the observations say of the parameters, to first order about an estimate."""

import copy
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.calibration.evidence import RUNGS, Likelihood
from nfpr.retrieval.calibration.parameters import Parameters
from nfpr.retrieval.groups import deviation, unit_magnitude
from nfpr.retrieval.learning.rank import redundancy
from nfpr.retrieval.patches import patch_numbers
from nfpr.retrieval.search import Estimate
from nfpr.retrieval.vectors import squared_norm

_COLUMNS_AT_ONCE = 32
_PATCHES = 32
# No range is better than this, so a smaller residual says no more about the probe.
_LEAST_RESIDUAL = 1e-5
# With this many rows, a fault that stays within chance adds about as much error as the noise does.
_MANY_ROWS = 8000
# Few draws may all be small, so a block that exceeds this ratio of powers gets its true curvature.
_DRAWS, _BEYOND_CHANCE = 4, 12.0
# A fault does up to 30 dB more harm than it leaves in the residual, so this share of that is small.
_HARMLESS_SHARE = 1e-3
_SAME_READINGS = 0.05


class _Effects(NamedTuple):
    """The readings of a model, what each parameter leaves in its residual, and their products."""

    readings: Complex
    lines: Complex
    curvature: Real


class Linearisation:
    """The residual as a linear function of the parameters, with x and the phases refitted.

    Only the residual counts, not the prior of x. A plane leaves none for a phase between channels,
    which the prior would still prefer to a tilted beam.

    Attributes:
        likelihood: Of the parameters' whole values, counted from those of an ideal probe.
        residual: The estimate's, against the observations.
        rest: What no values would explain of it.
        scatter: How much more patches of the scan disagree about the parameters than white noise
            would make them. Echoes and misalignment do that, and the likelihood allows for it.
    """

    def __init__(
        self,
        estimate: Estimate,
        parameters: Parameters,
        values: Real,
        screens: bool = True,
        earlier: "Linearisation | None" = None,
    ) -> None:
        """Large scans take short cuts.

        Args:
            screens: One that shows no sign of a fault gets a rough curvature.
            earlier: Its effects serve again if the readings have hardly changed since.
        """
        self.estimate, self.values, self._parameters = estimate, values, parameters
        model = estimate.problem.projector.forward(estimate.fit.x)
        self._signatures = parameters.signatures(values, estimate.unknowns, model)
        left = np.ascontiguousarray(estimate.coherent - model)
        self.residual = float(np.sqrt(squared_norm(left) / squared_norm(estimate.coherent)))
        is_large = len(left) > _MANY_ROWS
        self._found: _Effects | None = None
        if not (screens and is_large and not values.any() and self._is_clean(left)):
            self._found = earlier._found if earlier and is_large else None
            self._in_full(model, left)

    def _is_clean(self, left: Complex) -> bool:
        """Whether the residual pulls on no block much harder than drawn noise does.

        That takes a few solutions, where the curvature takes one for each parameter. The pulls of
        the drawn noise have the curvature as their covariance, and stand in for it.
        """
        estimate, parameters = self.estimate, self._parameters
        noise = estimate.problem.projector.noise.draw(np.random.default_rng(0), _DRAWS)
        errors = np.column_stack([left, noise])
        residuals = estimate.problem.respond(estimate.group_phases, errors).residuals
        centring = parameters.centred(np.eye(len(parameters)))
        pulls = centring.T @ np.real(self._signatures.T @ residuals.conj())
        self._rest = max(squared_norm(left), _LEAST_RESIDUAL**2 * squared_norm(estimate.coherent))
        noise_variance = self._rest * _DRAWS / squared_norm(residuals[:, 1:])
        self._curvature = 2 * pulls[:, 1:] @ pulls[:, 1:].T / _DRAWS
        self._variance, self.rest, self.scatter = noise_variance / 2, self.residual, 1.0
        self.likelihood = Likelihood(self._curvature / self._variance, np.zeros(len(parameters)))
        numbers = parameters.prior.numbers
        least = max(_BEYOND_CHANCE, _HARMLESS_SHARE * len(left))
        found = np.bincount(numbers, pulls[:, 0] ** 2 / self._variance) / least
        doubted = found > np.bincount(numbers, self._curvature.diagonal())
        if not doubted.any():
            return True
        exact = self._effects(np.flatnonzero(doubted[numbers]))[1].diagonal()
        return bool((found <= np.bincount(numbers, exact))[doubted].all())

    def _in_full(self, model: Complex, left: Complex) -> None:
        estimate, parameters, values = self.estimate, self._parameters, self.values
        problem, power = estimate.problem, squared_norm(estimate.coherent)
        if self._found is None or deviation(self._found.readings, model) > _SAME_READINGS:
            self._found = _Effects(model, *self._effects(np.arange(len(parameters))))
        readings, effects, self._curvature = self._found
        left = left * unit_magnitude(np.vdot(model, readings))
        centring, pairs = parameters.centred(np.eye(len(parameters))), effects.view(float)
        slopes = centring.T @ (pairs @ left.view(float)) + self._curvature @ values

        # The noise is what stays when every parameter is free.
        spare = redundancy(problem, estimate.group_phases)
        freedoms = 2 * max(spare - len(parameters) / 2, spare / 4)
        widest = parameters.prior.widths(np.full(len(parameters.blocks), len(RUNGS) - 1))
        rest, least = left, _LEAST_RESIDUAL**2 * power / len(left)
        for _ in range(2):
            variance = max(squared_norm(rest) / freedoms, least)
            free = Likelihood(self._curvature / variance, slopes / variance).posterior(widest)
            rest = left - centring @ (free.mean - values) @ effects
        variance = max(squared_norm(rest) / freedoms, least)
        self._rest = variance * freedoms
        self.rest = float(np.sqrt(self._rest / power))
        patches = self._patches()
        pulls = [np.bincount(patches, np.real(effect.conj() * rest)) for effect in effects]
        expected = variance * np.sum(free.root * (self._curvature @ free.root))
        self.scatter = squared_norm((centring @ free.root).T @ pulls) / max(expected, 1e-300)
        self._variance = variance = variance * max(self.scatter, 1.0)
        self.likelihood = Likelihood(self._curvature / variance, slopes / variance)

    def _effects(self, wanted: Integer) -> tuple[Complex, Real]:
        """What each wanted signature leaves in the residual, in lines, and their products."""
        estimate, (rows, count) = self.estimate, self._signatures.shape
        effects = np.zeros((count, rows), dtype=complex)
        for start in range(0, len(wanted), _COLUMNS_AT_ONCE):
            some = wanted[start : start + _COLUMNS_AT_ONCE]
            columns = self._signatures[:, some].toarray()
            effects[some] = estimate.problem.respond(estimate.group_phases, columns).residuals.T
        centring, pairs = self._parameters.centred(np.eye(count)), effects.view(float)
        return effects, centring.T @ (pairs @ pairs.T) @ centring

    def under(self, estimate: Estimate, wanted: Integer) -> "Linearisation":
        """The same values and noise under another prior, for some whole blocks of parameters."""
        other = copy.copy(self)
        other.estimate = estimate
        curvature = other._effects(wanted)[1] / self._variance
        other.likelihood = Likelihood(curvature, curvature @ self.values)
        return other

    def _patches(self) -> Integer:
        groups = self.estimate.problem.groups
        if groups.row_places is None:
            return np.arange(len(groups.index)) * _PATCHES // len(groups.index)
        if len(groups) < 4 * _PATCHES:
            return patch_numbers(groups.row_places, _PATCHES)
        assert groups.places is not None
        return (groups.basis != 0) @ patch_numbers(groups.places, _PATCHES)

    def explained(self, values: Real) -> float:
        """The residual power that these values stand for, over what no values explain."""
        return float(values @ self._curvature @ values) / self._rest

    def changes(self, steps: Real) -> Complex:
        """By how much columns of steps would lower the readings of x, without a global phase."""
        estimate = self.estimate
        errors = self._signatures @ self._parameters.centred(steps)
        changes = estimate.problem.respond(estimate.group_phases, errors).readings
        y = estimate.coherent
        return changes - np.outer(y, 1j * np.imag(y.conj() @ changes) / squared_norm(y))

    def error(self, steps: Real) -> float:
        """The RD that independent errors of the parameters add up to, one in each column."""
        if not steps.any():
            return 0.0
        most = 2 * _DRAWS if self._signatures.shape[0] > _MANY_ROWS else _COLUMNS_AT_ONCE
        if steps.shape[1] > most:
            signs = np.random.default_rng(0).choice([-1, 1], (steps.shape[1], most))
            steps = steps @ signs / np.sqrt(most)
        power = squared_norm(self.estimate.coherent)
        return float(np.sqrt(squared_norm(self.changes(steps)) / power))


def shows_unequal_channels(estimate: Estimate, numbers: Integer) -> bool:
    """A test for many channels that needs no refit: their residuals lean one way beyond chance."""
    model = estimate.problem.projector.forward(estimate.fit.x)
    leans = model.conj() * (estimate.coherent - model)
    sums = np.bincount(numbers, leans.real) ** 2 + np.bincount(numbers, leans.imag) ** 2
    return bool(np.mean(sums / (np.bincount(numbers, np.abs(leans) ** 2) + 1e-300)) > 2)
