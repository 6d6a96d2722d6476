"""What the observations say of the error terms, to first order about an estimate."""

import copy
from collections.abc import Collection
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtri, fdtri

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.retrieval.errors.selection import Likelihood
from nfpr.retrieval.errors.timing import locate_change_point
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import deviation, unit_magnitude
from nfpr.retrieval.learning.rank import redundancy
from nfpr.retrieval.patches import patch_numbers
from nfpr.retrieval.task import Task
from nfpr.retrieval.vectors import squared_norm
from nfpr.terms.base import ErrorTerm, Field, Point
from nfpr.terms.model import ErrorModel
from nfpr.terms.probe import ChannelGains

_COLUMNS_AT_ONCE = _PATCHES = 32
# No range is better than this, −70 dB. What exact data leave below it is the model's own error,
# which a term must not explain.
_LEAST_RESIDUAL = 3e-4
# Few spare rows may leave little by chance. The noise counts at its upper bound of this confidence.
_SURE_OF_THE_NOISE = 0.99
# With this many rows, a fit for every parameter takes longer than the rest of the retrieval.
_MANY_ROWS = 8000
# The screen draws so much noise, and passes this share of the absent terms on to the full test.
_DRAWS, _FALSE_ALARMS = 4, 0.03
# An error does up to 30 dB more harm than it leaves in the residual, so this share is harmless.
_HARMLESS_SHARE = 1e-3
# A flexible term is taken only if it explains most of the residual, and the screen sees a part.
_FLEXIBLE_SHARE = 0.05
# A channel that reads less than this share of the strongest may read little but crosstalk. The
# source prior would have its gain remove that, so it has no say there.
_CROSSTALK = 0.15
# A long step leaves errors of the second order, which false terms would explain. So this share of
# the power that it removes counts as variance of the noise, and fades as the steps get short: a
# term must explain about a tenth of that power to be taken. With a fifth of this, simulated probes
# on unequal cables still ended among false terms.
NONLINEAR_SHARE = 0.01


class _Effects(NamedTuple):
    """What each parameter of a term leaves in the residual, and does to A·x and x. In lines."""

    residuals: Complex
    readings: Complex
    unknowns: Complex


class Linearisation:
    """The residual as a linear function of the parameters, with x and the phases refitted.

    This is variable projection. Only the residual counts, not the prior of x: a plane leaves none
    for a phase between channels, which the prior would still prefer to a tilted beam. A factor
    common to all rows is the antenna's, and is taken out of every term. The prior shrinks the fit,
    and any term that lowers the readings would seem to explain that. So what it leaves in the
    residual is a nuisance direction for the part of each term that changes levels. That is linear,
    and so holds for a mix of terms too, such as an element's height and its cable's phase.

    Attributes:
        errors: The terms, with each step at its likeliest time.
        has_moved: Whether that is another time for a step that has been corrected.
        weighed: The terms that passed the screen. The data say nothing of the others here.
        rest: What no values would explain, against the observations.
        unevenness: The arithmetic mean of its power over patches of the scan, over the geometric.
        scatter: How much more patches of the scan disagree about the parameters than white noise
            would make them: Huber's sandwich. Echoes do that, and the likelihood allows for it.
    """

    def __init__(
        self,
        estimate: Estimate,
        errors: ErrorModel,
        field: Field,
        kept: Mask,
        task: Task,
        earlier: "Linearisation | None" = None,
        rivals: Collection[str] = (),
    ) -> None:
        """Where fits are costly, reuse an ``earlier`` one's effects for the same readings.

        ``rivals`` holds the keys of terms that fitted as well as one that has since been corrected.
        The residual no longer shows them, so they skip the screening test.
        """
        self.estimate, self._kept, self._model = estimate, kept, estimate.fitted
        self._power = squared_norm(estimate.coherent)
        left = np.ascontiguousarray(estimate.coherent - self._model)
        shrunk = estimate.problem.respond(estimate.group_phases, self._model[:, None]).residuals
        self._shrinkage = shrunk[:, 0] / max(np.linalg.norm(shrunk), 1e-300)
        # The response is symmetric, so this gives what a column's levels leave along the shrinkage.
        back = estimate.problem.respond(estimate.group_phases, self._shrinkage[:, None]).residuals
        turns = unit_magnitude(self._model)
        self._to_shrinkage = turns * np.real(turns.conj() * back[:, 0])
        self._at = Point(field, errors.split(errors.values))
        is_small = len(left) <= _MANY_ROWS and not task.expects_no_more
        self.errors, self.has_moved = self._relocated(errors, left, is_small)
        errors, self._at = self.errors, Point(field, self.errors.split(self.errors.values))
        is_cheap = is_small and estimate.problem.is_direct
        self.weighed = np.array(
            [
                is_cheap
                or term.is_non_radiating
                or term.key in (*rivals, *task.left_open)
                or self._at.values[term].any()
                or bool(term.of_the_probe and (task.self_calibrate or np.any(term.known)))
                or (
                    isinstance(term, ChannelGains) and len(term) < 9 and (is_small or task.is_blind)
                )
                for term in errors.terms
            ]
        )
        if not self.weighed.all():
            self.weighed |= self._screened(left)
        self._effects: dict[ErrorTerm, _Effects] = {}
        self._anchor = self._model
        if earlier and not is_small and earlier._serves(self):
            self._effects, self._anchor = earlier._effects, earlier._anchor
            left = left * unit_magnitude(np.vdot(self._model, self._anchor))
        self._weigh(left)

    def _serves(self, later: "Linearisation") -> bool:
        is_alike = np.array_equal(self._kept, later._kept)
        is_alike &= len(self.estimate.fit.x) == len(later.estimate.fit.x)
        return is_alike and deviation(self._anchor, later._model) < 0.05

    def _columns(self, term: ErrorTerm) -> Complex:
        columns, model = term.jacobian(self._at)[self._kept], self._model
        return columns - np.outer(model, model.conj() @ columns / squared_norm(model))

    def _relocated(
        self, errors: ErrorModel, left: Complex, is_small: bool
    ) -> tuple[ErrorModel, bool]:
        """Each step is sought in what the others leave. In a large scan, a new one costs no fit."""

        def scores(residual: Complex) -> Complex:
            at_all_rows = np.zeros(len(self._kept), dtype=complex)
            at_all_rows[self._kept] = self._model.conj() * residual
            return at_all_rows

        def response(term: ErrorTerm) -> Complex:
            return self._respond(self._columns(term)).residuals[0]

        terms, has_moved = [], False
        for term, values in self._at.values.items():
            found = term
            if term.has_a_time and (values.any() or is_small):
                found, left = locate_change_point(term, values[0], left, scores, response)
            elif term.has_a_time:
                found = term.at_likeliest_time(scores(left))
            terms.append(found)
            has_moved |= bool(values.any() and found is not term)
        return ErrorModel(tuple(terms), errors.values), has_moved

    def _respond(self, columns: Complex) -> _Effects:
        problem, parts = self.estimate.problem, []
        for start in range(0, columns.shape[1], _COLUMNS_AT_ONCE):
            some = np.ascontiguousarray(columns[:, start : start + _COLUMNS_AT_ONCE])
            x, readings, residuals = problem.respond(self.estimate.group_phases, some)
            unknowns = x.T * problem.projector.scales
            residuals -= np.outer(self._shrinkage, np.real(self._to_shrinkage.conj() @ some))
            parts.append((residuals.T, readings.T.astype(np.complex64), unknowns))
        return _Effects(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def _screened(self, left: Complex) -> Mask:
        """Rao's score test: the terms whose gradient is larger than simulated noise makes it.

        That takes a few fits, where the Hessian takes one for each parameter.
        """
        noise = self.estimate.problem.projector.noise.draw(np.random.default_rng(0), _DRAWS)
        residuals = self._respond(np.column_stack([left, noise])).residuals
        level = max(squared_norm(left), _LEAST_RESIDUAL**2 * self._power)
        residuals[1:] *= np.sqrt(level * _DRAWS / squared_norm(residuals[1:]))
        doubted = np.zeros(len(self.weighed), dtype=bool)
        for number in np.flatnonzero(~self.weighed):
            term = self.errors.terms[number]
            scores = (residuals.conj() @ self._columns(term)).real
            found, *drawn = np.sum((scores * term.widths) ** 2, axis=1)
            freedoms = max(len(term) / 3, 1)  # A term's parameters are seen unequally well.
            least = fdtri(freedoms, _DRAWS * freedoms, 1 - _FALSE_ALARMS)
            is_dear = term.is_flexible and not term.of_the_probe
            share = _FLEXIBLE_SHARE if is_dear else _HARMLESS_SHARE
            least = max(least, share * len(left) / freedoms)
            doubted[number] = found > least * np.mean(drawn)
        return doubted

    def _weigh(self, left: Complex) -> None:
        estimate, errors = self.estimate, self.errors
        terms = [term for term, wanted in zip(errors.terms, self.weighed, strict=True) if wanted]
        if new := [term for term in terms if term not in self._effects]:
            found = self._respond(np.hstack([self._columns(term) for term in new]))
            ends = np.cumsum([len(term) for term in new])[:-1]
            parts = map(_Effects._make, zip(*(np.split(p, ends) for p in found), strict=True))
            self._effects = self._effects | dict(zip(new, parts, strict=True))
        empty = _Effects(*(np.zeros((0, len(v)), v.dtype) for v in (left, left, estimate.fit.x)))
        lines = zip(empty, *(self._effects[term] for term in terms), strict=True)
        residuals, self._readings, self._unknowns = map(np.concatenate, lines)
        self._placing = np.eye(len(errors.values))[:, self.weighed[errors.numbers]]
        pairs = np.ascontiguousarray(residuals).view(float)
        self._hessian = self._placing @ (pairs @ pairs.T) @ self._placing.T
        gradient = self._placing @ (pairs @ left.view(float))
        for term in (term for term in terms if term.includes_source_prior):
            # Sources that absorbed the error raised the prior's cost, which counts as evidence too.
            projector, own = estimate.problem.projector, errors.own(term)
            x, weight = self._effects[term].unknowns / projector.scales, projector.regularisation
            sizes = np.linalg.norm(self._effects[term].readings, axis=1, keepdims=True)
            x = x * (sizes > _CROSSTALK * sizes.max())
            self._hessian[np.ix_(own, own)] += weight * np.real(x.conj() @ x.T)
            gradient[own] += weight * np.real(x.conj() @ estimate.fit.x)
        gradient += self._hessian @ errors.values

        # The noise is what stays when every parameter is free.
        redundant = redundancy(estimate.problem, estimate.group_phases)
        widest = np.concatenate([term.widths for term in errors.terms]) * self._placing.any(axis=1)
        rest, freedoms = left, 2 * redundant
        for _ in range(3):
            self._rest = max(squared_norm(rest), _LEAST_RESIDUAL**2 * self._power)
            variance = self._rest / freedoms
            free = Likelihood(self._hessian / variance, gradient / variance).posterior(widest)
            rest = left - (free.mean - errors.values) @ self._placing @ residuals
            used = np.sum(free.root * (self._hessian @ free.root)) / variance
            freedoms = max(2 * redundant - used, redundant / 2)
        self.rest = float(np.sqrt(self._rest / self._power))
        patches = self._patches()
        levels = np.bincount(patches, np.abs(rest) ** 2) / np.maximum(np.bincount(patches), 1)
        self.unevenness = float(levels.mean() / np.exp(np.log(levels + 1e-300).mean()))
        scores = np.array([np.bincount(patches, np.real(line.conj() * rest)) for line in residuals])
        whitened = (free.root.T @ self._placing) @ scores.reshape(
            len(residuals), -1 if terms else 0
        )
        self.scatter = squared_norm(whitened) / max(variance**2 * used, 1e-300)
        variance *= max(freedoms, 1) / chdtri(max(freedoms, 1), _SURE_OF_THE_NOISE)
        self.variance, self._gradient = variance * max(self.scatter, 1.0), gradient
        self._removable = max(squared_norm(left) - self._rest - used * self.variance, 0)

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the parameters' total values, counted from those of an ideal range."""
        return Likelihood(self._hessian / self.variance, self._gradient / self.variance)

    @property
    def freedoms(self) -> float:
        """The effective number of independent real values in ``rest``."""
        return self._rest / self.variance

    def damped(self, chosen: Mask) -> Self:
        """The same for some of the terms, with the errors of a long step counted as noise.

        A flexible term may have won by fitting those errors, so it meets all its rivals again.
        """
        other = copy.copy(self)
        if not (chosen & [term.is_flexible for term in self.errors.terms]).any():
            other.weighed = self.weighed & chosen
        other.variance += NONLINEAR_SHARE * self._removable
        return other

    def _patches(self) -> Integer:
        groups = self.estimate.groups
        if groups.row_places is None:
            return np.arange(len(groups.index)) * _PATCHES // len(groups.index)
        if len(groups) < 4 * _PATCHES:
            return patch_numbers(groups.row_places, _PATCHES)
        assert groups.places is not None
        return (groups.basis != 0) @ patch_numbers(groups.places, _PATCHES)

    def explained(self, evidence: float) -> float:
        """The residual power that so much log evidence stands for, over what no values explain."""
        return 2 * evidence * self.variance / self._rest

    def change(self, step: Real) -> Complex:
        """By how much a step of the parameters would lower the readings of x."""
        turn = unit_magnitude(np.vdot(self._anchor, self._model))
        return turn * (step @ self._placing @ self._readings)

    def left_after(self, step: Real) -> Complex:
        """The residual that a step of the parameters would leave."""
        weighed = [t for t, is_in in zip(self.errors.terms, self.weighed, strict=True) if is_in]
        parts = self.errors.split(step)
        explained = sum(parts[term] @ self._effects[term].residuals for term in weighed)
        turn = unit_magnitude(np.vdot(self._anchor, self._model))
        return self.estimate.coherent - self._model - turn * explained

    def deviations(self, steps: Real) -> Complex:
        """The error of the unknowns, for each column of errors of the parameters."""
        turn = unit_magnitude(np.vdot(self._anchor, self._model))
        return turn * (steps.T @ self._placing @ self._unknowns).T

    def error(self, steps: Real) -> float:
        """The RD that independent errors of the parameters add up to, one in each column."""
        used = np.flatnonzero((steps := self._placing.T @ steps).any(axis=1))
        readings, model = self._readings[used].astype(complex), self._anchor
        turns = np.imag(readings @ model.conj()) / np.linalg.norm(model)
        harm = (readings.conj() @ readings.T).real - np.outer(turns, turns)
        return float(np.sqrt(max(np.sum(steps[used] * (harm @ steps[used])), 0) / self._power))
