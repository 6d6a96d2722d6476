"""Fit the probe along with x and the phases, by Gauss-Newton steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nfpr.arrays import Complex, Mask, Real
from nfpr.retrieval.calibration.explanation import POOR_RESIDUAL, Explanation
from nfpr.retrieval.calibration.linear import Linearisation, shows_unequal_channels
from nfpr.retrieval.calibration.outcome import Calibration
from nfpr.retrieval.calibration.parameters import Channels, Parameters
from nfpr.retrieval.groups import Groups, deviation, unit_magnitude
from nfpr.retrieval.learning.evidence import Pooling
from nfpr.retrieval.learning.learner import Learner
from nfpr.retrieval.learning.rank import at_noise, is_amply_sampled
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.search import Estimate, first_phases, search, settle, vetted
from nfpr.runtime.progress import stage

_MOST_STEPS = 15
_MOST_SETBACKS = 3
# In units of each kind's widest prior. A phase is far from linear long before its prior ends.
_LONGEST_STEP, _LONGEST_PHASE_STEP = 2.0, 0.3
# A guess nearer to equal phases than this, in radians, is no better than they are.
_NEAR_GUESS = 0.5
_PLAIN_RESIDUAL = 0.07
_MANY_CHANNELS = 16
# From this residual on, a step changes G too little to need another preconditioner.
_NEARLY_THERE = 0.01
# Along an arch the errors of a guess add up, so it is the last resort.
_HOPELESS_RESIDUAL = 0.4
# A probe that leaves more unexplained, or differs more from its drawing, is not the explanation.
# Exchanged cables and a dead channel are mixing matrices too, and must be named, not absorbed.
_WORST_RESIDUAL, _WIDEST_GAINS, _STRONGEST_COUPLING = 0.15, 10 ** (30 / 20), 0.7
_FURTHEST_SHIFT = 0.25  # wavelengths


@dataclass(frozen=True, eq=False)
class SelfCalibration:
    """A search for the phases that also looks at the probe.

    Attributes:
        model, groups, pooling, learn: As for ``search``. The model has elements as stated.
        correct: True fits at least the channels' gains and phases. None corrects the probe if the
            data need it. False only reports what they suggest.
    """

    model: Projector
    groups: Groups
    pooling: Pooling | None
    learn: bool
    channels: Channels
    correct: bool | None

    def run(
        self,
        start: Complex | None,
        earlier: Calibration | None,
        is_too_small: Callable[[Estimate], bool],
    ) -> tuple[Estimate, Calibration]:
        """The estimate, and what was done. ``start`` and ``earlier`` come from another model.

        What a model that ``is_too_small`` lacks would pass for faults, so none are sought in it.
        """
        parameters = Parameters(self.channels, self.groups.observations)
        values, guessed = self._first_values(parameters, earlier, start is not None)
        plain = None if values.any() else self._search(start)
        if plain and self._is_plainly_fine(plain):
            return plain, Calibration(open_phase=np.pi)
        estimate = plain or self._begin(parameters, values, guessed, start)
        if is_too_small(estimate):
            return estimate, Calibration(values=values if values.any() else None)
        last = stated = self._explain(estimate, parameters, values)
        if self.correct is not False:
            with stage("Calibrating the probe"):
                last = self._descend(parameters, last)
        if self._mends_a_sign(last):
            return plain or self._search(None), Calibration()
        if self.correct is not False and self._is_credible(parameters, last):
            return self._finish(last)
        if plain is None:
            plain = self._search(None)
            stated = self._explain(plain, parameters, 0 * values)
        report = stated.report(applied=False)
        if last is not stated and last.local.residual < stated.local.residual / 2:
            # Nearer to the truth, a large fault of the range shows for what it is.
            report = replace(report, rivals=last.rivals)
        return plain, report

    @cached_property
    def _stated(self) -> PhaseProblem:
        return pose(self.model, self.groups)

    @cached_property
    def _stated_residual(self) -> float:
        return _rough_residual(self._stated)

    def _posed(self, observations: Complex) -> PhaseProblem:
        return pose(self.model, self.groups.observing(observations))

    def _search(self, start: Complex | None) -> Estimate:
        return search(self._stated, self.pooling, self.learn, start)

    def _explain(
        self,
        estimate: Estimate,
        parameters: Parameters,
        values: Real,
        earlier: Linearisation | None = None,
    ) -> Explanation:
        local = Linearisation(estimate, parameters, values, not self.correct, earlier)
        return Explanation(local, parameters, forced=bool(self.correct))

    def _first_values(
        self, parameters: Parameters, earlier: Calibration | None, has_start: bool
    ) -> tuple[Real, PhaseProblem | None]:
        """Equal phases, unless they fit poorly and a guess fits clearly better; and its problem.

        Where the scan leaves the phases open, the prior would adapt to a guess and then confirm it.
        """
        if earlier and earlier.values is not None:
            return earlier.values, None
        equal, guesses = np.zeros(len(parameters)), map(parameters.of_phases, self.channels.guesses)
        others = [values for values in guesses if np.ptp(values) > _NEAR_GUESS]
        has_fitted = earlier is not None and has_start
        if self.correct is False or has_fitted or not others or self._fits_as_stated(len(others)):
            return equal, None
        best: tuple[Real, PhaseProblem | None] = equal, None
        least = 0.8 * self._stated_residual
        for values in others:
            problem = self._posed(parameters.corrected(values))
            if (residual := _rough_residual(problem)) < least:
                best, least = (values, problem), residual
        return best

    def _fits_as_stated(self, other_guesses: int) -> bool:
        """If one guess has the phases equal, the others are far from it and would show plainly."""
        if self.channels.count > _MANY_CHANNELS:
            return self._stated_residual < _HOPELESS_RESIDUAL
        if other_guesses < len(self.channels.guesses) and len(self.groups) > 1:
            return bool(self._stated.linear.values[0] < _PLAIN_RESIDUAL**2)
        return self._stated_residual < POOR_RESIDUAL

    def _mends_a_sign(self, last: Explanation) -> bool:
        """Whether the probe as stated fits as well, if only the phases are negated.

        A wave that comes in differs from one that goes out by little more than a phase for each
        element, so cables can pass for the wrong time convention.
        """
        if not (last.blames_probe or "distance" in last.rivals):
            return False
        negated = _rough_residual(self._posed(self.groups.observations.conj()))
        return negated < POOR_RESIDUAL and negated < 0.8 * self._stated_residual

    def _is_plainly_fine(self, plain: Estimate) -> bool:
        if self.correct or self.channels.count <= _MANY_CHANNELS:
            return False
        return not shows_unequal_channels(plain, self.channels.numbers)

    def _placed(self, parameters: Parameters, values: Real, like: Projector) -> Projector:
        """The projector for the elements where the values put them, with the prior of another."""
        _, shifts, turns = parameters.faults(values)
        assert self.channels.movable is not None
        placed = self.channels.movable.projector(shifts, turns)
        return placed.remodelled(like.scales, None, like.regularisation)

    def _settle(self, problem: PhaseProblem, phases: Complex | None) -> Estimate:
        phases = first_phases(problem)[0] if phases is None else phases
        learner = Learner(problem.projector, self.pooling) if self.learn else None
        return settle(problem, phases, learner)

    def _begin(
        self,
        parameters: Parameters,
        values: Real,
        posed: PhaseProblem | None,
        start: Complex | None,
    ) -> Estimate:
        if posed is None:
            moved = values[np.isin(parameters.kinds, ["shift", "turn"])].any()
            model = self._placed(parameters, values, self.model) if moved else self.model
            posed = pose(model, self.groups.observing(parameters.corrected(values)))
        estimate = self._settle(posed, start)
        if not values[parameters.kinds == "echo"].any():
            return estimate
        readings = estimate.problem.projector.forward(estimate.fit.x)
        groups = self.groups.observing(parameters.corrected(values, readings))
        return self._settle(pose(estimate.model, groups), estimate.group_phases)

    def _descend(self, parameters: Parameters, now: Explanation) -> Explanation:
        """The explanation at the best fit, or where nothing calls for a correction any more."""
        wanted = self.correct or self.channels.uncertainty is not None
        best, setbacks = now, 0
        limits = np.where(parameters.kinds == "phases", _LONGEST_PHASE_STEP, _LONGEST_STEP)
        for _ in range(_MOST_STEPS):
            local = now.local
            step = now.posterior.mean - local.values
            size = step @ local.likelihood.curvature @ step
            if not (wanted or now.blames_probe) or size < 1 + now.posterior.root.shape[1] / 2:
                return now
            step = now.cautious_step()
            step /= max(np.abs(step / limits / parameters.prior.widest).max(), 1)
            values = parameters.wrapped(local.values + step)
            estimate = self._stepped(parameters, local, step, values)
            now = self._explain(estimate, parameters, values, local)
            if now.local.residual < 0.9 * best.local.residual:
                best, setbacks = now, 0
            elif (setbacks := setbacks + 1) > _MOST_SETBACKS * (now.local.rest < POOR_RESIDUAL):
                break
        return min(best, now, key=lambda explanation: explanation.local.residual)

    def _stepped(
        self, parameters: Parameters, local: Linearisation, step: Real, values: Real
    ) -> Estimate:
        before = local.estimate
        projector, model = before.problem.projector, before.model
        readings = projector.forward(before.fit.x) - local.changes(step[:, None])[:, 0]
        before.problem.release()
        if step[np.isin(parameters.kinds, ["shift", "turn"])].any():
            model = self._placed(parameters, values, model)
        groups = self.groups.observing(parameters.corrected(values, readings))
        phases = unit_magnitude(groups.adjoint @ readings)
        if local.residual < _NEARLY_THERE and len(groups) == len(before.problem.groups):
            groups.coarse_matrix = before.problem.groups.coarse_matrix
        if not (self.learn and self.pooling and is_amply_sampled(model, groups)):
            return self._settle(pose(model, groups), phases)
        # The steps that follow do the rest of the settling.
        learner, problem = Learner(model, self.pooling), pose(model, groups)
        better = learner.better(problem, phases, problem.fit(phases)) or model
        return replace(settle(pose(better, groups), phases, None), model=learner.model)

    def _is_credible(self, parameters: Parameters, last: Explanation) -> bool:
        faults = parameters.faults(last.local.values)
        mixing = np.abs(faults.mixing)
        gains = mixing.diagonal()
        return bool(
            (self.correct or self.channels.uncertainty is not None or last.blames_probe)
            and last.local.residual < _WORST_RESIDUAL
            and np.abs(faults.shifts).max() < _FURTHEST_SHIFT
            and gains.max() < _WIDEST_GAINS * gains.min()
            and ((mixing - np.diag(gains)).max(axis=1) < _STRONGEST_COUPLING * gains).all()
        )

    def _finish(self, last: Explanation) -> tuple[Estimate, Calibration]:
        """Add what the verdict needs: rival minima, and what stays open for any antenna.

        The learnt prior has adapted to the faults as found, and so vouches for them. The first
        guess of the prior has not. It judges them, unless a sparse scan needs the learnt one.
        """
        local, report = last.local, last.report(applied=True)
        estimate, wide = local.estimate, at_noise(self.model, local.residual)
        groups, errors = estimate.problem.groups, [report.open_error]
        if report.corrected and self.channels.is_blind:
            errors.append(last.blind_error())
        elif report.corrected and is_amply_sampled(wide, groups):
            errors.append(last.open_error(replace(estimate, problem=pose(wide, groups))))
        if self.channels.reversible is not None and last.has_any_phases:
            errors.append(self._error_of_reversal(estimate, self.channels.reversible))
        report = replace(report, open_error=max(errors))
        return vetted(estimate, None, self.pooling, self.learn), report

    def _error_of_reversal(self, estimate: Estimate, reversible: Mask) -> float:
        """The RD to the solution with some channels' signs reversed, if that fits as well."""
        projector, groups = estimate.problem.projector, estimate.problem.groups
        signs = np.where(reversible, -1, 1)[self.channels.numbers]
        problem = pose(projector, groups.observing(signs * groups.observations))
        other = settle(problem, first_phases(problem)[0], None)
        if other.fit.misfit > 2 * estimate.fit.misfit:
            return 0.0
        return deviation(other.coherent, estimate.coherent)


def _rough_residual(problem: PhaseProblem) -> float:
    """That of the linear solution."""
    groups = problem.groups
    phases = unit_magnitude(problem.linear.vectors[:, 0]) if len(groups) > 1 else np.ones(1)
    return float(np.sqrt(problem.fit(phases).misfit) / np.linalg.norm(groups.norms))
